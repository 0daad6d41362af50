#include "server/store/link.h"

#include "server/base/counters.h"
#include "server/store/budget.h"
#include "server/store/compressed.h"
#include "server/store/keyspace.h"
#include "server/store/lazyfree.h"
#include "server/store/misses.h"
#include "server/store/observer.h"
#include "server/store/prefixes/census.h"
#include "server/store/prefixes/discovery.h"
#include "server/store/prefixes/prefixes.h"
#include "server/store/reclaim.h"
#include "server/store/sampler.h"

void (*store_observer)(const struct key *key, enum key_event event);

static const enum sampler_kind sampler_kind_of[] = {[DEPARTURE_DELETED] = SAMPLED_DELETED,
                                                    [DEPARTURE_EXPIRED] = SAMPLED_EXPIRED,
                                                    [DEPARTURE_EVICTED] = SAMPLED_EVICTED};

static _Thread_local struct admission newcomer, oversized;
static _Thread_local size_t ttls_set;

static struct table *table_of(const struct item *item)
{
    return &keyspace_by_id(item->keyspace)->table;
}

static struct admission take(struct admission *pending)
{
    struct admission taken = {.item = pending->item, .hash = pending->hash};
    pending->item = NULL;
    return taken;
}

struct admission newcomer_take(void)
{
    return take(&newcomer);
}

struct admission oversized_take(void)
{
    return take(&oversized);
}

void newcomer_admit(void)
{
    if (newcomer.item)
        shards_enrol(newcomer.item, newcomer.hash);
    newcomer.item = NULL;
}

void item_note_ttl_set(void)
{
    ttls_set++;
}

size_t item_take_ttls_set(void)
{
    size_t count = ttls_set;
    ttls_set = 0;
    return count;
}

void item_recount(struct item *item, uint64_t hash)
{
    struct object *object = item_object(item);
    if (object && UNLIKELY(object->type->parts))
        table_watch_parts(table_of(item), hash, item);
    if (census_finds_large(item)) {
        census_note_large(item, hash);
        if (never_evict_has_rules) /* what is left for other keys may be far less than the limit */
            oversized = (struct admission){.item = item, .hash = hash};
    }
    if (!object || object->bytes == object->charged)
        return;
    int64_t growth = (int64_t)(object->bytes - object->charged);
    budget_charge(growth, 0);
    lazyfree_note_growth(growth > 0 ? (size_t)growth : 0);
    if (item_is_exempt(item))
        counter_add(COUNTER_EXEMPT_BYTES, growth);
    if (object->charged)
        shards_size_changed(item, object->charged);
    object->charged = object->bytes;
    sampler_item(SAMPLED_CHANGED, item, hash);
}

void item_note_if_oversized(struct item *item, uint64_t hash)
{
    const struct object *object = item_object(item);
    if (object && !budget_could_hold(object->bytes))
        oversized = (struct admission){.item = item, .hash = hash};
}

bool item_link(struct item *item, uint64_t hash)
{
    size_t size = item_size(item);
    const struct object *object = item_object(item);
    item_set_shard(item, shards_choose(hash, size + (object ? object->bytes : 0)));
    if (!table_insert(table_of(item), hash, item))
        return false;
    ttls_set += item_expiry(item) != NEVER_EXPIRES;
    budget_charge((int64_t)size, 1);
    counter_add(COUNTER_INSERTIONS, 1);
    miss_make_good(hash);
    discovery_note(item_key(item), hash);
    sampler_item(SAMPLED_ADDED, item, hash);
    item_recount(item, hash);
    newcomer_admit();
    newcomer.item = item;
    newcomer.hash = hash;
    return true;
}

static void dispose_of_object(struct object *object)
{
    int64_t charged = (int64_t)object->charged;
    lazyfree_dispose(object);
    budget_charge(-charged, 0);
}

/* The memory counts as free from now, or eviction would overshoot while readers finish. */
static void retire(struct item *item, int64_t key_change)
{
    if (oversized.item == item)
        oversized.item = NULL;
    if (UNLIKELY(item_is_compressed(item)))
        compressed_count(item, -1);
    size_t size = item_size(item);
    budget_charge(-(int64_t)size, key_change);
    reclaim_free(item, size);
}

void item_replace(struct item *old, struct item *fresh, uint64_t hash)
{
    item_set_shard(fresh, item_shard(old));
    table_replace(table_of(old), hash, old, fresh);
    ttls_set += item_expiry(old) == NEVER_EXPIRES && item_expiry(fresh) != NEVER_EXPIRES;
    if (newcomer.item == old)
        newcomer.item = fresh;
    else
        shards_replace(old, fresh, hash);

    struct object *object = item_object(old);
    if (object && object != item_object(fresh))
        dispose_of_object(object);
    retire(old, 0);
    budget_charge((int64_t)item_size(fresh), 0);
    sampler_item(SAMPLED_CHANGED, fresh, hash);
    item_recount(fresh, hash);
}

void item_set_expiry(struct item *item, uint64_t hash, int64_t expires_at)
{
    if (item_expiry(item) == expires_at)
        return;
    ttls_set += item_expiry(item) == NEVER_EXPIRES;
    table_set_expiry(table_of(item), hash, item, expires_at);
    sampler_item(SAMPLED_CHANGED, item, hash);
    if (newcomer.item != item)
        shards_expiry_changed(item, hash);
}

static void report(const struct item *item, uint64_t hash, enum departure why)
{
    int db = RELAXED_LOAD(keyspace_by_id(item->keyspace)->db);
    if (db == KEYSPACE_FLUSHED)
        return;
    counter_add(why == DEPARTURE_EXPIRED ? COUNTER_EXPIRED_KEYS : COUNTER_EVICTED_KEYS, 1);
    if (why == DEPARTURE_EVICTED)
        prefix_count(item_key(item), PREFIX_EVICTION, 1);
    if (store_observer)
        store_observer(&(struct key){item_key(item), hash, (unsigned)db},
                       why == DEPARTURE_EXPIRED ? KEY_EXPIRED : KEY_EVICTED);
}

static void unlink_item(struct item *item, uint64_t hash, enum departure why)
{
    if (newcomer.item == item)
        newcomer.item = NULL;
    else if (why != DEPARTURE_EVICTED)
        shards_remove(item);
    if (why != DEPARTURE_DELETED)
        report(item, hash, why);
    sampler_item(sampler_kind_of[why], item, hash);
    if (census_finds_large(item))
        census_forget_large(item, hash);
    table_remove(table_of(item), hash, item);
}

void item_unlink(struct item *item, uint64_t hash, enum departure why)
{
    struct object *object = item_object(item);
    unlink_item(item, hash, why);
    if (object)
        dispose_of_object(object);
    retire(item, -1);
}

void item_unlink_keeping_object(struct item *item, uint64_t hash)
{
    unlink_item(item, hash, DEPARTURE_DELETED);
    retire(item, -1);
}
