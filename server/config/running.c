#include "server/config/running.h"

#include <pthread.h>

#include "protocol/glob.h"
#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/config/access_settings.h"

struct watcher {
    struct watcher *next;
    const char *name;
    const char *(*apply)(void);
};

/* One pair of a CONFIG SET. */
struct change {
    struct profile_entry *entry;
    const char *spelling;
    struct value value; /* whichever of the new and the old is not in force */
};

/* Held for a whole CONFIG SET, watchers included. Guards the watchers and each entry's place. */
static pthread_mutex_t change_lock = PTHREAD_MUTEX_INITIALIZER;
static struct watcher *watchers;

/* Held only to copy or swap values, and taken last. A writer holds both locks. */
static pthread_mutex_t value_lock = PTHREAD_MUTEX_INITIALIZER;
static struct profile *running;

void running_install(struct profile *profile)
{
    for (size_t i = 0; i < profile->count; i++)
        directive_store(profile->entries[i].directive, &profile->entries[i].value);
    if (running)
        profile_destroy(running);
    running = profile;
}

void running_freeze(void)
{
    pthread_mutex_lock(&change_lock);
}

void running_thaw(void)
{
    pthread_mutex_unlock(&change_lock);
}

static void format_locked(const struct profile_entry *entry, struct buffer *text)
{
    int64_t number;
    if (directive_load(entry->directive, &number))
        entry->directive->type->format(entry->directive, number, text);
    else
        buffer_append(text, entry->value.text);
}

void config_format(const char *name, struct buffer *value)
{
    const struct profile_entry *entry = profile_get(running, name);
    pthread_mutex_lock(&value_lock);
    format_locked(entry, value);
    pthread_mutex_unlock(&value_lock);
}

void running_format_for_file(const char *name, struct buffer *value)
{
    const struct profile_entry *entry = profile_get(running, name);
    int64_t number;
    if (directive_load(entry->directive, &number) && number == entry->value.number)
        buffer_append(value, entry->value.text);
    else
        format_locked(entry, value);
}

const struct config_line *config_lines(const char *name)
{
    return profile_get(running, name)->lines;
}

bool config_is_sensitive(struct bytes name)
{
    const struct profile_entry *entry = profile_find(running, name);
    return entry && entry->directive->sensitive;
}

/* A name that was asked for exactly is answered in the client's own letter case. */
struct match {
    struct bytes name;
    struct buffer value;
    const struct profile_entry *entry;
};

static bool match_name(const struct profile_entry *entry, const char *name,
                       const struct bytes *patterns, size_t count, struct match *match)
{
    for (size_t i = 0; name && i < count; i++) {
        bool exact = bytes_is(patterns[i], name);
        if (exact ||
            (!entry->directive->hidden && glob_match_any_case(patterns[i], bytes_of(name)))) {
            *match = (struct match){exact ? patterns[i] : bytes_of(name), .entry = entry};
            return true;
        }
    }
    return false;
}

void config_get(const struct bytes *patterns, size_t count,
                void (*visit)(void *context, struct bytes name, struct bytes value), void *context)
{
    struct match *matches = memory_zeroed(2 * running->count, sizeof *matches);
    size_t found = 0;
    for (size_t i = 0; i < running->count; i++) {
        const struct profile_entry *entry = &running->entries[i];
        if (!directive_has_value(entry->directive))
            continue;
        found += match_name(entry, entry->directive->name, patterns, count, &matches[found]);
        found += match_name(entry, entry->directive->alias, patterns, count, &matches[found]);
    }

    pthread_mutex_lock(&value_lock);
    for (size_t i = 0; i < found; i++)
        format_locked(matches[i].entry, &matches[i].value);
    pthread_mutex_unlock(&value_lock);

    for (size_t i = 0; i < found; i++) {
        visit(context, matches[i].name, buffer_bytes(&matches[i].value));
        buffer_release(&matches[i].value);
    }
    memory_free(matches);
}

void config_watch(const char *name, const char *(*apply)(void))
{
    struct watcher *watcher = memory_alloc(sizeof *watcher), **end = &watchers;
    running_freeze();
    *watcher = (struct watcher){NULL, profile_get(running, name)->directive->name, apply};
    while (*end)
        end = &(*end)->next;
    *end = watcher;
    running_thaw();
}

static bool refuse(struct buffer *error, struct bytes name, const char *reason)
{
    buffer_printf(error, "CONFIG SET failed (possibly related to argument '%.*s') - %s",
                  BYTES_PRINTF(name), reason);
    return false;
}

/* Writes changes[index] only if the name may be set and is not among those before it. */
static bool resolve_name(struct change *changes, size_t index, struct bytes name,
                         bool client_is_local, struct buffer *error)
{
    struct profile_entry *entry = profile_find(running, name);
    if (!entry || !directive_has_value(entry->directive)) {
        buffer_printf(error, "Unknown option or number of arguments for CONFIG SET - '%.*s'",
                      BYTES_PRINTF(bytes_truncate(name, 1024)));
        return false;
    }
    if (directive_is_immutable(entry->directive))
        return refuse(error, name, "can't set immutable config");
    if (entry->directive->is_protected &&
        !gate_admits(access_settings.enable_protected_configs, client_is_local))
        return refuse(error, name, "can't set protected config");
    const char *spelling = directive_spelling(entry->directive, name);
    for (size_t i = 0; i < index; i++)
        if (changes[i].spelling == spelling)
            return refuse(error, name, "duplicate parameter");
    changes[index] = (struct change){entry, .spelling = spelling};
    return true;
}

static bool read_value(struct change *change, struct bytes input, struct buffer *error)
{
    const struct directive *directive = change->entry->directive;
    char reason[VALUE_REASON_SIZE];
    if (!value_read(directive, input, change->entry->value.text, &change->value, reason))
        return refuse(error, bytes_of(change->spelling), reason);
    const char *refusal = profile_refusal(directive, &change->value);
    return !refusal || refuse(error, bytes_of(change->spelling), refusal);
}

static void swap_value_locked(struct change *change)
{
    struct profile_entry *entry = change->entry;
    struct value old = entry->value;
    directive_load(entry->directive, &old.number);
    entry->value = change->value;
    change->value = old;
    directive_store(entry->directive, &entry->value);
}

/* Undoing goes backwards, since a name and its alias may both be there. */
static void swap_values(struct change *changes, size_t count, bool undo)
{
    pthread_mutex_lock(&value_lock);
    for (size_t i = 0; i < count; i++)
        swap_value_locked(&changes[undo ? count - 1 - i : i]);
    pthread_mutex_unlock(&value_lock);
}

static bool differs(const struct change *change)
{
    const struct value *a = &change->value, *b = &change->entry->value;
    return change->entry->directive->is_reread || a->number != b->number ||
           !bytes_equal(a->text, b->text);
}

static const struct change *change_watched_by(const struct watcher *watcher,
                                              const struct change *changes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (changes[i].entry->directive->name == watcher->name && differs(&changes[i]))
            return &changes[i];
    return NULL;
}

/* The change to call a watcher for; NULL if there is none, or its function has had its turn. */
static const struct change *cause_to_call(const struct watcher *watcher,
                                          const struct change *changes, size_t count)
{
    for (const struct watcher *earlier = watchers; earlier != watcher; earlier = earlier->next)
        if (earlier->apply == watcher->apply && change_watched_by(earlier, changes, count))
            return NULL;
    return change_watched_by(watcher, changes, count);
}

static void roll_back(struct change *changes, size_t count, const struct watcher *failed)
{
    swap_values(changes, count, true);
    for (const struct watcher *watcher = watchers; watcher != failed->next;
         watcher = watcher->next) {
        const char *reason = cause_to_call(watcher, changes, count) ? watcher->apply() : NULL;
        if (reason)
            log_warning("Could not restore %s after a failed CONFIG SET: %s", watcher->name,
                        reason);
    }
}

static bool commit(struct change *changes, size_t count, struct buffer *error)
{
    swap_values(changes, count, false);
    for (const struct watcher *watcher = watchers; watcher; watcher = watcher->next) {
        const struct change *cause = cause_to_call(watcher, changes, count);
        const char *reason = cause ? watcher->apply() : NULL;
        if (reason) {
            refuse(error, bytes_of(cause->spelling), reason);
            roll_back(changes, count, watcher);
            return false;
        }
    }
    return true;
}

static void note_first_use(struct profile_entry *entry)
{
    if (entry->place)
        return;
    entry->place = memory_duplicate(bytes_of("CONFIG SET"));
    if (directive_is_unused(entry->directive))
        log_notice("This directive has no effect here: %s", entry->directive->name);
}

bool config_set(const struct bytes *pairs, size_t count, bool client_is_local, struct buffer *error)
{
    /* Duplicates are refused, so there is at most a change for each name and each alias. */
    struct change *changes = memory_zeroed(2 * running->count, sizeof *changes);
    size_t resolved = 0;
    while (resolved < count &&
           resolve_name(changes, resolved, pairs[2 * resolved], client_is_local, error))
        resolved++;

    running_freeze();
    bool ok = resolved == count;
    for (size_t i = 0; ok && i < count; i++)
        ok = read_value(&changes[i], pairs[2 * i + 1], error);
    ok = ok && commit(changes, count, error);
    for (size_t i = 0; ok && i < count; i++)
        note_first_use(changes[i].entry);
    running_thaw();

    for (size_t i = 0; i < resolved; i++)
        value_release(&changes[i].value);
    memory_free(changes);
    return ok;
}

void config_amend(const char *name, struct bytes value)
{
    struct change change = {profile_get(running, name), .spelling = name};
    struct buffer error = {0};
    running_freeze();
    if (read_value(&change, value, &error))
        swap_values(&change, 1, false);
    else
        log_warning("%.*s", BYTES_PRINTF(buffer_bytes(&error)));
    running_thaw();
    value_release(&change.value);
    buffer_release(&error);
}

char *config_text(const char *name)
{
    const struct profile_entry *entry = profile_get(running, name);
    pthread_mutex_lock(&value_lock);
    char *text = memory_duplicate(entry->value.text);
    pthread_mutex_unlock(&value_lock);
    return text;
}
