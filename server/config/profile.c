#include "server/config/profile.h"

#include "server/base/log.h"
#include "server/base/memory.h"

static struct value default_value(const struct directive *directive)
{
    struct buffer text = {0};
    if (directive->default_text)
        buffer_append(&text, bytes_of(directive->default_text));
    else
        directive->find_default(&text);

    struct value value;
    char reason[VALUE_REASON_SIZE] = "out of memory";
    if (text.failed || !value_read(directive, buffer_bytes(&text), bytes_of(""), &value, reason))
        log_fatal("No default for %s: %s", directive->name, reason);
    buffer_release(&text);
    return value;
}

struct profile *profile_create(void)
{
    size_t count = 0;
    for (const struct directive_table *table = directive_tables; table->title; table++)
        for (const struct directive *row = table->rows; row->name; row++)
            count++;

    struct profile *profile = memory_zeroed(1, sizeof *profile + count * sizeof *profile->entries);
    for (const struct directive_table *table = directive_tables; table->title; table++)
        for (const struct directive *row = table->rows; row->name; row++)
            profile->entries[profile->count++] =
                (struct profile_entry){.directive = row, .value = default_value(row)};
    return profile;
}

static void free_lines(struct config_line *line)
{
    for (struct config_line *next; line; line = next) {
        next = line->next;
        for (size_t i = 0; i < line->count; i++)
            memory_free((char *)line->words[i].data);
        memory_free(line->place);
        memory_free(line);
    }
}

void profile_destroy(struct profile *profile)
{
    for (size_t i = 0; i < profile->count; i++) {
        value_release(&profile->entries[i].value);
        free_lines(profile->entries[i].lines);
        memory_free(profile->entries[i].place);
    }
    memory_free(profile);
}

struct profile_entry *profile_find(struct profile *profile, struct bytes name)
{
    for (size_t i = 0; i < profile->count; i++)
        if (directive_spelling(profile->entries[i].directive, name))
            return &profile->entries[i];
    return NULL;
}

struct profile_entry *profile_get(struct profile *profile, const char *name)
{
    struct profile_entry *entry = profile_find(profile, bytes_of(name));
    if (!entry)
        log_fatal("There is no directive named %s", name);
    return entry;
}

void profile_entry_add_line(struct profile_entry *entry, const char *place,
                            const struct bytes *words, size_t count)
{
    struct config_line *line = memory_zeroed(1, sizeof *line + count * sizeof *words);
    line->place = memory_duplicate(bytes_of(place));
    line->count = count;
    for (size_t i = 0; i < count; i++)
        line->words[i] = (struct bytes){memory_duplicate(words[i]), words[i].length};

    struct config_line **end = &entry->lines;
    while (*end)
        end = &(*end)->next;
    *end = line;
}

const char *profile_refusal(const struct directive *directive, const struct value *value)
{
    if (!directive->refusal)
        return NULL;
    bool is_default = directive_has_value(directive) &&
                      bytes_equal(value->text, bytes_of(directive->default_text));
    return is_default ? NULL : directive->refusal;
}
