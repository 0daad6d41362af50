#include "server/config/summary.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "server/base/log.h"
#include "server/base/text.h"
#include "server/config/machine.h"
#include "server/config/settings.h"

static const char *text_of(struct profile *profile, const char *name)
{
    return profile_get(profile, name)->value.text.data;
}

/* Its writes may be newer than the snapshot's, or there may be no snapshot at all. */
static void warn_of_append_only_file(const char *name)
{
    if (access(name, F_OK) == 0)
        log_warning("%s is ignored, since append-only files are not read. To bring its data over, "
                    "start the server that wrote it and SAVE.",
                    name);
}

void summary_log_oddities(struct profile *profile)
{
    struct buffer unused = {0};
    for (size_t i = 0; i < profile->count; i++) {
        const struct profile_entry *entry = &profile->entries[i];
        if (entry->place && directive_is_unused(entry->directive))
            text_append_word(&unused, bytes_of(entry->directive->name));
        if (entry->lookalike)
            log_warning("The value of %s has %s. Retype it, or put it in plain quotes to keep it.",
                        entry->directive->name, entry->lookalike);
    }
    warn_of_append_only_file(text_of(profile, "appenddirname"));
    warn_of_append_only_file(text_of(profile, "appendfilename"));
    if (unused.length)
        log_notice("These directives have no effect here: %.*s",
                   BYTES_PRINTF(buffer_bytes(&unused)));
    buffer_release(&unused);
}

void summary_print_defaults(const struct profile *profile)
{
    for (size_t i = 0; i < profile->count; i++) {
        const struct profile_entry *entry = &profile->entries[i];
        if (entry->directive->redis_default && !entry->place)
            printf("%s is not set, so it is \"%s\". Redis's default is \"%s\".\n",
                   entry->directive->name, entry->value.text.data, entry->directive->redis_default);
    }
}

static double in_mebibytes(int64_t bytes)
{
    return (double)bytes / (1 << 20);
}

static void log_maxmemory(const struct profile_entry *entry)
{
    const char *text = entry->value.text.data, *place = entry->place ? entry->place : "the default";
    int64_t limit = entry->value.number, whole = machine_memory("");
    const char *owner = whole < machine_installed_memory() ? "cgroup" : "machine";
    if (!limit)
        log_notice("maxmemory is 0, which is no limit (%s).", place);
    else if (strchr(text, '%'))
        log_notice("maxmemory is %" PRId64 ", or %.1f MiB: %s of the %s's %.1f MiB (%s).", limit,
                   in_mebibytes(limit), text, owner, in_mebibytes(whole), place);
    else
        log_notice("maxmemory is %" PRId64 ", or %.1f MiB (%s).", limit, in_mebibytes(limit),
                   place);
    if (limit > whole)
        log_warning("maxmemory is above the %s's %.1f MiB, so memory will run out first.", owner,
                    in_mebibytes(whole));
}

static void log_save_rules(struct profile *profile)
{
    const char *rules = text_of(profile, "save");
    if (*rules)
        log_notice("The save rules are \"%s\", in seconds and changes. The snapshot is %s in %s.",
                   rules, text_of(profile, "dbfilename"), text_of(profile, "dir"));
    else
        log_notice("There are no save rules, so no snapshot is written unless one is asked for.");
}

void summary_log_settings(struct profile *profile)
{
    if (*config_file_path())
        log_notice("The configuration file is %s.", config_file_path());
    else
        log_notice("There is no configuration file.");
    log_maxmemory(profile_get(profile, "maxmemory"));
    if (memory_settings.maxkeys)
        log_notice("maxkeys is %s.", text_of(profile, "maxkeys"));
    log_notice("maxmemory-policy is %s, and eviction-policy is %s.",
               text_of(profile, "maxmemory-policy"), text_of(profile, "eviction-policy"));
    log_save_rules(profile);
}
