/* Memory, eviction and keys, for INFO. */
#include <stdio.h>

#include "protocol/number.h"
#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/memory.h"
#include "server/config/config.h"
#include "server/config/machine.h"
#include "server/config/settings.h"
#include "server/stats/info.h"
#include "server/store/budget.h"
#include "server/store/compaction.h"
#include "server/store/database.h"
#include "server/store/shards.h"

static void write_directive(struct info *info, const char *field, const char *help,
                            const char *directive)
{
    struct buffer value = {0};
    config_format(directive, &value);
    info_text(info, field, help, "%.*s", BYTES_PRINTF(buffer_bytes(&value)));
    buffer_release(&value);
}

static void write_allocator(struct info *info, size_t resident)
{
    struct allocator_stats stats = memory_allocator_stats();
    info_text(info, "mem_allocator", "The allocator and its release.", "%s",
              memory_allocator_version());
    info_gauge(info, "allocator_allocated", "Bytes in allocated blocks.", (int64_t)stats.allocated);
    info_gauge(info, "allocator_active", "Bytes in pages that hold such blocks.",
               (int64_t)stats.active);
    info_gauge(info, "allocator_resident", "Bytes that the allocator keeps resident.",
               (int64_t)stats.resident);
    info_decimal(info, "allocator_frag_ratio", "Active bytes for each allocated byte.",
                 info_ratio((double)stats.active, (double)stats.allocated), 2);
    info_gauge(info, "allocator_frag_bytes", "Active bytes that are not allocated.",
               (int64_t)(stats.active - stats.allocated));
    info_decimal(info, "allocator_rss_ratio",
                 "The allocator's resident bytes for each active byte.",
                 info_ratio((double)stats.resident, (double)stats.active), 2);
    info_gauge(info, "allocator_rss_bytes", "The allocator's resident bytes that are not active.",
               (int64_t)(stats.resident - stats.active));
    info_decimal(info, "rss_overhead_ratio", "The process's resident bytes over the allocator's.",
                 info_ratio((double)resident, (double)stats.resident), 2);
    info_gauge(info, "rss_overhead_bytes", "Resident bytes that are not the allocator's.",
               (int64_t)(resident - stats.resident));
    info_decimal(info, "mem_fragmentation_ratio", "Resident bytes for each allocated byte.",
                 info_ratio((double)resident, (double)stats.allocated), 2);
    info_gauge(info, "mem_fragmentation_bytes", "Resident bytes that are not allocated.",
               (int64_t)(resident - stats.allocated));
}

static void write_memory(struct info *info)
{
    size_t used = budget_used_bytes(), peak = budget_peak_bytes(), resident = memory_resident();
    int64_t index = counter_total(COUNTER_INDEX_BYTES),
            clients = counter_total(COUNTER_CLIENT_BYTES);
    int64_t dataset = (int64_t)used > index ? (int64_t)used - index : 0;

    info_bytes(info, "used_memory", "Bytes that count against maxmemory.", used);
    info_bytes(info, "used_memory_rss", "Resident bytes of the process.", resident);
    info_bytes(info, "used_memory_peak", "The highest used_memory.", peak);
    info_text(info, "used_memory_peak_perc", "Used memory as a percentage of its peak.", "%.2f%%",
              100 * info_ratio((double)used, (double)peak));
    info_gauge(info, "used_memory_overhead", "Bytes of used_memory that index the data.", index);
    info_gauge(info, "used_memory_dataset", "Bytes of used_memory in keys and values.", dataset);
    info_text(info, "used_memory_dataset_perc", "Percentage of used_memory in keys and values.",
              "%.2f%%", 100 * info_ratio((double)dataset, (double)used));
    info_bytes(info, "total_system_memory", "Bytes of memory in the machine.",
               (size_t)machine_installed_memory());
    info_bytes(info, "maxmemory", "The limit on used_memory in bytes, or 0 for none.",
               (size_t)memory_settings.maxmemory);
    write_directive(info, "maxmemory_policy", "Which keys may be evicted.", "maxmemory-policy");
    write_allocator(info, resident);
    info_gauge(info, "mem_not_counted_for_evict",
               "Bytes in clients' buffers, or about to be freed.",
               clients + counter_total(COUNTER_RETIRED_BYTES));
    info_gauge(info, "mem_clients_normal", "Bytes that clients hold.", clients);
    info_gauge(info, "active_defrag_running", "1 while memory is being compacted.",
               compaction_is_running());
    info_gauge(info, "lazyfree_pending_objects", "Objects waiting to be freed in the background.",
               counter_total(COUNTER_LAZYFREE_PENDING));
    info_counter(info, "lazyfreed_objects", "Objects freed in the background.",
                 counter_total(COUNTER_LAZYFREED_OBJECTS));
}
INFO_LEADING_FIELDS(INFO_MEMORY, write_memory)
INFO_ON_RESET(budget_reset_peak)

static void write_lookups(struct info *info)
{
    info_counter(info, "expired_keys", "Keys removed because their time was up.",
                 counter_total(COUNTER_EXPIRED_KEYS));
    info_counter(info, "expired_subkeys", "Hash fields removed because their time was up.",
                 counter_total(COUNTER_EXPIRED_SUBKEYS));
    info_counter(info, "evicted_keys", "Keys evicted to stay within maxmemory or maxkeys.",
                 counter_total(COUNTER_EVICTED_KEYS));
    info_counter(info, "active_defrag_hits", "Blocks moved by compaction.",
                 counter_total(COUNTER_MOVED_ITEMS));
    info_counter(info, "keyspace_hits", "Reads that found their key.", counter_total(COUNTER_HITS));
    info_counter(info, "keyspace_misses", "Reads that did not find their key.",
                 counter_total(COUNTER_MISSES));
}
INFO_FIELDS(INFO_STATS, write_lookups)

static void write_eviction(struct info *info)
{
    double hits = (double)counter_total(COUNTER_HITS),
           misses = (double)counter_total(COUNTER_MISSES);
    int64_t promotions = counter_total(COUNTER_PROMOTIONS);
    write_directive(info, "eviction_policy", "How the LRU policies choose a victim.",
                    "eviction-policy");
    info_gauge(info, "policy_shards", "Instances of the eviction policy.", shards_count());
    info_gauge(info, "maxkeys", "The limit on keys, or 0 for none.", memory_settings.maxkeys);
    info_counter(info, "insertions", "New keys given to the eviction policy.",
                 counter_total(COUNTER_INSERTIONS));
    info_counter(info, "promotions",
                 "Times the eviction policy moved a key, or passed it, to keep it.", promotions);
    info_decimal(info, "promotions_per_hit", "Promotions for each hit.",
                 info_ratio((double)promotions, hits), 4);
    info_decimal(info, "hit_ratio", "Share of reads that found their key.",
                 info_ratio(hits, hits + misses), 4);
    int64_t visits = counter_total(COUNTER_EVICTION_VISITS);
    info_counter(info, "eviction_visits", "Keys looked at in search of victims.", visits);
    info_decimal(info, "visits_per_eviction", "Keys looked at for each one evicted.",
                 info_ratio((double)visits, (double)counter_total(COUNTER_EVICTED_KEYS)), 4);
    info_gauge(info, "never_evict_keys", "Keys that never-evict and never-evict-databases keep.",
               counter_total(COUNTER_EXEMPT_KEYS));
    info_gauge(info, "never_evict_bytes", "Bytes that those keys take.",
               counter_total(COUNTER_EXEMPT_BYTES));
    info_gauge(info, "policy_switch_in_progress",
               "1 while keys move to a new eviction policy, or under new rules.",
               policy_switch_is_running());
    info_counter(info, "queue_lock_waits", "Times a thread waited for a policy shard's lock.",
                 counter_total(COUNTER_QUEUE_LOCK_WAITS));
}
INFO_LEADING_FIELDS(INFO_EVICTION, write_eviction)

static void write_keyspace(struct info *info)
{
    for (unsigned db = 0; db < memory_settings.databases; db++) {
        struct table_totals totals = database_totals(db);
        if (totals.keys == 0)
            continue;
        char number[INTEGER_TEXT_SIZE];
        snprintf(number, sizeof number, "%u", db);
        info_begin_row(info, "db", number);
        info_gauge(info, "keys", "Keys in the database.", (int64_t)totals.keys);
        info_gauge(info, "expires", "Keys with a TTL.", (int64_t)totals.volatile_keys);
        info_gauge(info, "avg_ttl", "Mean milliseconds left of those keys that have a TTL.",
                   totals.mean_expiry > clock_now() ? totals.mean_expiry - clock_now() : 0);
        if (totals.keys_with_part_ttls)
            info_gauge(info, "subexpiry", "Hashes in which a field has a TTL.",
                       (int64_t)totals.keys_with_part_ttls);
        info_end_row(info);
    }
}
INFO_FIELDS(INFO_KEYSPACE, write_keyspace)
