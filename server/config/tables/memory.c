#include <pthread.h>

#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/config/directive.h"
#include "server/config/settings.h"
#include "server/store/maxmemory_policy.h"

struct memory_settings memory_settings;

static const char *const maxmemory_policies[] = {
    [MAXMEMORY_VOLATILE_LRU] = "volatile-lru",
    [MAXMEMORY_VOLATILE_LFU] = "volatile-lfu",
    [MAXMEMORY_VOLATILE_RANDOM] = "volatile-random",
    [MAXMEMORY_VOLATILE_TTL] = "volatile-ttl",
    [MAXMEMORY_ALLKEYS_LRU] = "allkeys-lru",
    [MAXMEMORY_ALLKEYS_LFU] = "allkeys-lfu",
    [MAXMEMORY_ALLKEYS_RANDOM] = "allkeys-random",
    [MAXMEMORY_NOEVICTION] = "noeviction",
    NULL,
};

static bool parse_policy(struct value_parse *parse)
{
    char *given = memory_duplicate(parse->input);
    char error[POLICY_ERROR_SIZE], name[POLICY_NAME_SIZE];
    struct policy_spec spec;
    bool valid = policy_spec_parse(given, &spec, error);
    memory_free(given);
    if (!valid)
        return value_refuse(parse, "%s", error);
    policy_spec_format(&spec, name);
    buffer_append(&parse->text, bytes_of(name));
    return true;
}

static const struct value_type policy = {"NAME or NAME:VALUE", .parse = parse_policy};

static pthread_mutex_t policy_lock = PTHREAD_MUTEX_INITIALIZER;
static struct policy_spec eviction_policy;

static void publish_policy(const struct value *value)
{
    char error[POLICY_ERROR_SIZE];
    pthread_mutex_lock(&policy_lock);
    if (!policy_spec_parse(value->text.data, &eviction_policy, error))
        log_fatal("Cannot read back eviction-policy %s: %s", value->text.data, error);
    pthread_mutex_unlock(&policy_lock);
}

struct policy_spec settings_eviction_policy(void)
{
    pthread_mutex_lock(&policy_lock);
    struct policy_spec spec = eviction_policy;
    pthread_mutex_unlock(&policy_lock);
    return spec;
}

const struct directive memory_directives[] = {
    {"maxmemory", "75%", SIZE_OR_SHARE, STORED_IN(memory_settings.maxmemory), IN_REDIS("0"),
     HELP("The memory for data, or its share of the machine's or container's; 0 for no limit.")},
    {"maxkeys", "0", INTEGER(0, INT64_MAX), STORED_IN(memory_settings.maxkeys),
     HELP("The most keys; 0 for no limit.")},
    {"maxmemory-policy", "allkeys-lru", ONE_OF(maxmemory_policies),
     STORED_IN(memory_settings.maxmemory_policy), IN_REDIS("noeviction"),
     HELP("Which keys may be evicted.")},
    {"eviction-policy", "learned-clock", CUSTOM(policy), PUBLISHED_BY(publish_policy),
     HELP("How allkeys-lru and volatile-lru choose a victim.")},
    {"eviction-weighs-size", "yes", BOOLEAN, STORED_IN(memory_settings.eviction_weighs_size),
     HELP("Whether learned-clock asks more of a key that takes more memory.")},
    {"policy-shards", "0", INTEGER(0, 256), STORED_IN(memory_settings.policy_shards),
     HELP("How many eviction queues there are; 0 lets the server choose.")},
    {"lfu-log-factor", "10", INTEGER(0, INT32_MAX), STORED_IN(memory_settings.lfu_log_factor),
     HELP("How slowly the -lfu policies' counters rise.")},
    {"lfu-decay-time", "1", INTEGER(0, INT32_MAX), STORED_IN(memory_settings.lfu_decay_time),
     HELP("The idle minutes that take one off such a counter; 0 for never.")},
    {"databases", "16", INTEGER(1, 2048), STORED_IN(memory_settings.databases),
     HELP("How many databases SELECT offers.")},
    {"lazyfree-lazy-user-flush", "no", BOOLEAN, STORED_IN(memory_settings.lazy_user_flush),
     HELP("Whether FLUSHDB and FLUSHALL act as with ASYNC.")},
    {"activedefrag", "no", BOOLEAN, NO_EFFECT},
    {"active-defrag-cycle-min", "1", INTEGER(1, 99), NO_EFFECT},
    {"active-defrag-cycle-max", "25", INTEGER(1, 99), NO_EFFECT},
    {"active-defrag-ignore-bytes", "100mb", SIZE(1, INT64_MAX), NO_EFFECT},
    {"active-defrag-max-scan-fields", "1000", INTEGER(1, INT64_MAX), NO_EFFECT},
    {"active-defrag-threshold-lower", "10", INTEGER(0, 1000), NO_EFFECT},
    {"active-defrag-threshold-upper", "100", INTEGER(0, 1000), NO_EFFECT},
    {"active-expire-effort", "1", INTEGER(1, 10), NO_EFFECT},
    {"activerehashing", "yes", BOOLEAN, NO_EFFECT},
    {"jemalloc-bg-thread", "yes", BOOLEAN, NO_EFFECT},
    {"lazyfree-lazy-eviction", "no", BOOLEAN, NO_EFFECT},
    {"lazyfree-lazy-expire", "no", BOOLEAN, NO_EFFECT},
    {"lazyfree-lazy-server-del", "no", BOOLEAN, NO_EFFECT},
    {"lazyfree-lazy-user-del", "no", BOOLEAN, NO_EFFECT},
    {"maxmemory-eviction-tenacity", "10", INTEGER(0, 100), NO_EFFECT},
    {"maxmemory-samples", "5", INTEGER(1, INT32_MAX), NO_EFFECT},
    {0},
};
