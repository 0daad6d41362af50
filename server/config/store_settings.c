#include "server/config/store_settings.h"

#include "protocol/number.h"
#include "server/base/log.h"
#include "server/base/macros.h"
#include "server/base/text.h"
#include "server/config/config.h"
#include "server/config/settings.h"
#include "server/store/prefixes/discovery.h"

struct store_options store_settings(void)
{
    return (struct store_options){
        .maxmemory = (size_t)memory_settings.maxmemory,
        .maxkeys = (size_t)memory_settings.maxkeys,
        .maxmemory_policy = (enum maxmemory_policy)memory_settings.maxmemory_policy,
        .eviction_policy = settings_eviction_policy(),
        .lfu_log_factor = (unsigned)memory_settings.lfu_log_factor,
        .lfu_decay_minutes = (unsigned)memory_settings.lfu_decay_time,
        .ignores_size = !memory_settings.eviction_weighs_size,
    };
}

static const char *reconfigure_store(void)
{
    struct store_options options = store_settings();
    store_configure(&options);
    return NULL;
}

/* Returns false if a database is named that `databases` does not offer. */
static bool read_databases(bool databases[MAX_DATABASES])
{
    struct buffer text = {0};
    config_format("never-evict-databases", &text);
    struct bytes rest = buffer_bytes(&text), word;
    bool is_valid = !text.failed;
    for (int64_t db; is_valid && text_next_word(&rest, &word);)
        if ((is_valid = number_parse_integer(word, &db) && db < memory_settings.databases))
            databases[db] = true;
    buffer_release(&text);
    return is_valid;
}

#define NO_SUCH_DATABASE "never-evict-databases names a database that `databases` does not offer"

bool store_settings_check(struct buffer *error)
{
    bool databases[MAX_DATABASES];
    if (read_databases(databases))
        return true;
    buffer_printf(error, NO_SUCH_DATABASE ": the last is %d", (int)memory_settings.databases - 1);
    return false;
}

static const char *hand_over_never_evict(void (*set)(const struct never_evict_rules *rules))
{
    struct never_evict_rules rules = {0};
    if (!read_databases(rules.databases))
        return NO_SUCH_DATABASE;
    struct buffer patterns = {0};
    config_format("never-evict", &patterns);
    rules.patterns = buffer_bytes(&patterns);
    const char *reason = patterns.failed ? "out of memory" : NULL;
    if (!reason)
        set(&rules);
    buffer_release(&patterns);
    return reason;
}

static const char *reconfigure_never_evict(void)
{
    return hand_over_never_evict(store_set_never_evict);
}

static const char *name_prefixes(void)
{
    struct buffer words = {0};
    config_format("key-prefixes", &words);
    const char *reason = words.failed ? "out of memory" : NULL;
    if (!reason)
        discovery_name(buffer_bytes(&words));
    buffer_release(&words);
    return reason;
}

static void follow_rules_on_keys(void)
{
    const char *reason = hand_over_never_evict(never_evict_set);
    if (reason || (reason = name_prefixes()))
        log_fatal("Cannot open the store: %s.", reason);
    config_watch("never-evict", reconfigure_never_evict);
    config_watch("never-evict-databases", reconfigure_never_evict);
    config_watch("key-prefixes", name_prefixes);
}

void store_settings_open(void)
{
    static const char *const directives[] = {
        "maxmemory",      "maxkeys",        "maxmemory-policy",    "eviction-policy",
        "lfu-log-factor", "lfu-decay-time", "eviction-weighs-size"};
    struct store_options options = store_settings();
    unsigned shards = (unsigned)memory_settings.policy_shards;
    store_attach_thread();
    store_open(&options, shards
                             ? shards
                             : store_default_shards(&options, (unsigned)network_settings.threads));
    follow_rules_on_keys();
    for (size_t i = 0; i < COUNT_OF(directives); i++)
        config_watch(directives[i], reconfigure_store);
}
