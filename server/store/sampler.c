#include "server/store/sampler.h"

#include "server/base/clock.h"
#include "server/store/keyspace.h"

/* Keeps the rare path out of the callers, which every request runs through. */
#define RARE __attribute__((cold, noinline))

_Alignas(64) _Atomic uint32_t sampler_threshold;
void (*sampler_listener)(const struct sampler_event *event);

static void report(enum sampler_kind kind, uint64_t hash, unsigned db, size_t size,
                   int64_t expires_at)
{
    sampler_listener(&(struct sampler_event){
        .hash = hash,
        .time = clock_now(),
        .expires_at = expires_at,
        .size = size < UINT32_MAX ? (uint32_t)size : UINT32_MAX,
        .db = (uint16_t)db,
        .kind = (uint8_t)kind,
    });
}

RARE void sampler_report_absent(enum sampler_kind kind, const struct key *key)
{
    report(kind, key->hash, key->db, 0, NEVER_EXPIRES);
}

RARE void sampler_report_access(const struct key *key, const struct item *item, enum access access)
{
    if (!item && access & ACCESS_COUNTED)
        sampler_report_absent(SAMPLED_MISSED, key);
    if (!item || !(access & ACCESS_READ))
        return;
    enum sampler_kind kind = !(access & ACCESS_TOUCH)  ? SAMPLED_PEEKED
                             : access & ACCESS_COUNTED ? SAMPLED_READ
                                                       : SAMPLED_TOUCHED;
    /* The reader may hold no lock, and so cannot ask a collection for its size. */
    report(kind, key->hash, key->db, item_is_string(item) ? item_size(item) : 0, item_expiry(item));
}

RARE void sampler_report_item(enum sampler_kind kind, const struct item *item, uint64_t hash)
{
    int db = RELAXED_LOAD(keyspace_by_id(item->keyspace)->db);
    if (db != KEYSPACE_FLUSHED)
        report(kind, hash, (unsigned)db, item_memory(item), item_expiry(item));
}

void sampler_databases(enum sampler_kind kind, unsigned db, unsigned other_db)
{
    if (RELAXED_LOAD(sampler_threshold))
        report(kind, 0, db, other_db, NEVER_EXPIRES);
}
