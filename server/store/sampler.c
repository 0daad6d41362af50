#include "server/store/sampler.h"

#include "server/base/clock.h"
#include "server/base/random.h"
#include "server/store/keyspace.h"
#include "server/store/never_evict.h"
#include "server/store/prefixes/prefixes.h"

/* Keeps the rare path out of the callers, which every request runs through. */
#define RARE __attribute__((cold, noinline))

/*
 * A quiet thread counts every hit. A busy one counts those of one batch in a stride, which grows by
 * one for so many lookups that it has examined in this second.
 */
enum {
    LOOKUPS_PER_STRIDE = 256,
    LONGEST_STRIDE = 256
};

_Alignas(64) _Atomic uint32_t sampler_threshold;
_Thread_local uint32_t sampler_lookup_threshold;
void (*sampler_listener)(const struct sampler_event *event);

static _Thread_local struct {
    int64_t second, examined; /* in that second */
    int64_t weight;           /* the hits that each of this batch's stands for; 0 to count none */
} hits;

void sampler_begin_batch(void)
{
    if (clock_now() / 1000 != hits.second) {
        hits.second = clock_now() / 1000;
        hits.examined = 0;
    }
    int64_t stride = 1 + hits.examined / LOOKUPS_PER_STRIDE;
    stride = stride < LONGEST_STRIDE ? stride : LONGEST_STRIDE;
    hits.weight = stride == 1 || random_below((uint64_t)stride) == 0 ? stride : 0;
    sampler_lookup_threshold = hits.weight ? SAMPLE_RANKS : RELAXED_LOAD(sampler_threshold);
}

static struct sampler_event event_of(enum sampler_kind kind, uint64_t hash, unsigned db,
                                     size_t size, int64_t expires_at)
{
    return (struct sampler_event){
        .hash = hash,
        .time = clock_now(),
        .expires_at = expires_at,
        .size = size < UINT32_MAX ? (uint32_t)size : UINT32_MAX,
        .db = (uint16_t)db,
        .kind = (uint8_t)kind,
    };
}

static void report(struct sampler_event event, struct bytes name)
{
    event.prefix = prefix_of(name) % POLICY_PREFIXES;
    sampler_listener(&event);
}

RARE void sampler_report_absent(enum sampler_kind kind, const struct key *key)
{
    report(event_of(kind, key->hash, key->db, 0, NEVER_EXPIRES), key->name);
}

RARE void sampler_report_wanted(unsigned db, uint64_t hash, unsigned prefix)
{
    struct sampler_event event = event_of(SAMPLED_WANTED, hash, db, 0, NEVER_EXPIRES);
    event.prefix = prefix % POLICY_PREFIXES;
    sampler_listener(&event);
}

RARE void sampler_report_access(const struct key *key, const struct item *item, enum access access)
{
    hits.examined += hits.weight > 0;
    if (hits.weight && item && access & ACCESS_COUNTED)
        prefix_count(key->name, PREFIX_HIT, hits.weight);
    if (!sampler_covers(key->hash))
        return;
    if (!item && access & ACCESS_COUNTED)
        sampler_report_absent(SAMPLED_MISSED, key);
    if (!item || !(access & ACCESS_READ))
        return;
    enum sampler_kind kind = access & ACCESS_SOUGHT     ? SAMPLED_SOUGHT
                             : !(access & ACCESS_TOUCH) ? SAMPLED_PEEKED
                             : access & ACCESS_COUNTED  ? SAMPLED_READ
                                                        : SAMPLED_TOUCHED;
    /* The reader may hold no lock, and so cannot ask a collection for its size. */
    size_t size = item_is_string(item) ? item_size(item) : 0;
    struct sampler_event event = event_of(kind, key->hash, key->db, size, item_expiry(item));
    event.is_exempt = item_is_exempt(item);
    report(event, key->name);
}

RARE void sampler_report_item(enum sampler_kind kind, const struct item *item, uint64_t hash)
{
    int db = RELAXED_LOAD(keyspace_by_id(item->keyspace)->db);
    if (db == KEYSPACE_FLUSHED)
        return;
    struct sampler_event event =
        event_of(kind, hash, (unsigned)db, item_memory(item), item_expiry(item));
    event.is_exempt = never_evict_covers(item);
    report(event, item_key(item));
}

void sampler_databases(enum sampler_kind kind, unsigned db, unsigned other_db)
{
    struct sampler_event event = event_of(kind, 0, db, other_db, NEVER_EXPIRES);
    if (RELAXED_LOAD(sampler_threshold))
        sampler_listener(&event);
}
