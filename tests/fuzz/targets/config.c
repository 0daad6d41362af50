/* A configuration file, in any encoding. */
#include "server/base/text.h"
#include "server/config/reader.h"
#include "server/config/text_file.h"
#include "tests/fuzz/fuzz.h"

/* An include could name any file on the machine. */
static bool includes(struct profile *profile, struct bytes text)
{
    const struct profile_entry *include = profile_get(profile, "include");
    for (struct bytes line, ending; text_next_line(&text, &line, &ending);)
        if (reader_entry_of(profile, line) == include)
            return true;
    return false;
}

/* What CONFIG GET shows, CONFIG SET must take back unchanged. */
static void check_shown_value(const struct profile_entry *entry)
{
    struct value again;
    char reason[VALUE_REASON_SIZE];
    struct bytes shown = entry->value.text;
    if (!value_read(entry->directive, shown, shown, &again, reason))
        fuzz_fail("%s %s: %s", entry->directive->name, shown.data, reason);
    if (!bytes_equal(again.text, shown))
        fuzz_fail("%s %s became %s", entry->directive->name, shown.data, again.text.data);
    value_release(&again);
}

static void read_text(const char *path, struct bytes text)
{
    struct profile *profile = profile_create();
    struct buffer error = {0};
    if (!includes(profile, text) && !reader_read_text(profile, path, text, &error))
        REQUIRE(memmem(buffer_bytes(&error).data, error.length, ", line ", strlen(", line ")));
    for (size_t i = 0; i < profile->count; i++)
        if (profile->entries[i].place && directive_has_value(profile->entries[i].directive))
            check_shown_value(&profile->entries[i]);
    buffer_release(&error);
    profile_destroy(profile);
}

static void run(struct bytes input)
{
    const char *path = fuzz_file(input);
    struct text_file file;
    if (!text_file_read(&file, path))
        read_text(path, buffer_bytes(&file.text));
    text_file_release(&file);
}

static void write_seeds(void)
{
    struct buffer line = {0};
    for (const struct directive_table *table = directive_tables; table->title; table++) {
        for (const struct directive *row = table->rows; row->name; row++) {
            buffer_printf(&line, "%s %s\n", row->name,
                          row->default_text && *row->default_text ? row->default_text : "1 1");
            fuzz_seed_buffer(&line);
        }
    }
    fuzz_seed(bytes_of("# text\r\neviction-policy s3-fifo+d-fr:0.5\rdir \"\\x41 b\"\nsave ''"));
    fuzz_seed(bytes_of(
        "maxmemroy 1\nprimaryauth a\nloglevel nothing\nbio-cpulist 0\nport x\nTCP_backlog"));
    fuzz_seed(LITERAL("\xff\xfeh\0z\0 \0005\0\n\0"));
}

FUZZ_TARGET("config", run, .write_seeds = write_seeds)
