#include "server/config/store_settings.h"

#include "server/base/macros.h"
#include "server/config/config.h"
#include "server/config/settings.h"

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
    for (size_t i = 0; i < COUNT_OF(directives); i++)
        config_watch(directives[i], reconfigure_store);
}
