#include "server/store/misses.h"

#include "server/store/copy_on_write.h"
#include "server/store/prefixes/discovery.h"
#include "server/store/prefixes/prefixes.h"
#include "server/store/sampler.h"
#include "server/store/shards.h"

/*
 * A write that misses is usually about to add the key. If it does not, as with LPOP or EXPIRE, the
 * policy must hear of it all the same.
 */
static _Thread_local struct {
    bool is_pending;
    bool is_sampled;
    unsigned db, prefix; /* the latter only if it is sampled */
    uint64_t hash;
} by_write;

static void tell_policy(unsigned db, uint64_t hash)
{
    const struct keyspace *keyspace = keyspace_of_db(db);
    if (keyspace && !copy_on_write_is_avoided())
        shards_miss(key_fingerprint(keyspace->id, hash));
}

void misses_settle(void)
{
    if (LIKELY(!by_write.is_pending))
        return;
    by_write.is_pending = false;
    tell_policy(by_write.db, by_write.hash);
    if (by_write.is_sampled)
        sampler_report_wanted(by_write.db, by_write.hash, by_write.prefix);
}

void miss_make_good(uint64_t hash)
{
    by_write.is_pending &= by_write.hash != hash;
}

void miss_note(const struct key *key, enum access access)
{
    if (access & ACCESS_COUNTED) {
        discovery_note(key->name, key->hash);
        prefix_count(key->name, PREFIX_MISS, 1);
    }
    if (access == ACCESS_READ || access == ACCESS_EXISTS) {
        tell_policy(key->db, key->hash);
    } else if (access == ACCESS_WRITE) {
        misses_settle();
        by_write.is_pending = true;
        by_write.db = key->db;
        by_write.hash = key->hash;
        by_write.is_sampled = sampler_covers(key->hash);
        by_write.prefix = by_write.is_sampled ? prefix_of(key->name) : PREFIX_OTHER;
    }
}
