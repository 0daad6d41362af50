#include "server/store/order.h"

#include "server/base/clock.h"
#include "server/base/memory.h"
#include "server/store/keyspace.h"
#include "server/store/link.h"

enum {
    PREFETCH_DISTANCE = 16
};

/* One shard's items. Those that have earned another round fill it from the end, backwards. */
struct lane {
    const struct item **items;
    size_t count, cold_count, spared_count, next;
};

struct walk {
    void (*visit)(void *context, unsigned db, const struct item *item);
    void *context;
    size_t reachable; /* how many of the items met so far are in a database */
};

void order_freeze(void)
{
    database_lock_all();
    newcomer_admit();
    shards_lock_all();
}

void order_thaw(void)
{
    shards_unlock_all();
}

void order_set_restoring(bool is_restoring)
{
    shard_thread.is_restoring = is_restoring;
}

static void add_to_lane(void *context, struct policy_node *node)
{
    struct lane *lane = context;
    bool is_spared = shards_would_spare(item_of_node(node));
    lane->items[is_spared ? lane->count - ++lane->spared_count : lane->cold_count++] =
        item_of_node(node);
}

static const struct item *lane_item(const struct lane *lane, size_t rank)
{
    return lane->items[rank < lane->cold_count ? rank : lane->count - 1 - rank + lane->cold_count];
}

static void offer(struct walk *walk, const struct item *item)
{
    int db = RELAXED_LOAD(keyspace_by_id(item->keyspace)->db);
    if (db == KEYSPACE_FLUSHED)
        return;
    walk->reachable++;
    if (!item_has_expired(item, clock_expiry_now()))
        walk->visit(walk->context, (unsigned)db, item);
}

static void advance(struct walk *walk, struct lane *lane, size_t until)
{
    for (; lane->next < until; lane->next++) {
        if (lane->next + PREFETCH_DISTANCE < lane->count) {
            const char *ahead = (const char *)lane_item(lane, lane->next + PREFETCH_DISTANCE);
            __builtin_prefetch(ahead);
            __builtin_prefetch(ahead + 64);
        }
        offer(walk, lane_item(lane, lane->next));
    }
}

/* The lanes move abreast, since another process will deal the keys out to its shards anew. */
static void merge(struct walk *walk, struct lane *lanes, unsigned count)
{
    size_t rounds = 0;
    for (unsigned i = 0; i < count; i++)
        rounds = lanes[i].count > rounds ? lanes[i].count : rounds;
    for (size_t round = 1; round <= rounds; round++) {
        double share = (double)round / (double)rounds;
        for (struct lane *lane = lanes; lane < lanes + count; lane++)
            advance(walk, lane, (size_t)(share * (double)lane->count));
    }
}

static void offer_if_unlisted(void *walk, struct item *item)
{
    if (!node_is_resident(&item->node))
        offer(walk, item);
}

static void offer_the_unlisted(struct walk *walk)
{
    size_t keys = 0;
    for (unsigned db = 0; db < MAX_DATABASES; db++)
        keys += database_totals(db).keys;
    for (unsigned db = 0; db < MAX_DATABASES && walk->reachable < keys; db++)
        if (keyspace_of_db(db))
            database_each(db, offer_if_unlisted, walk);
}

bool order_walk(void (*visit)(void *context, unsigned db, const struct item *item), void *context)
{
    size_t total = 0;
    for (unsigned shard = 0; shard < shards_count(); shard++)
        total += shards_resident(shard);
    const struct item **items = memory_try_alloc((total + 1) * sizeof *items), **unused = items;
    if (!items)
        return false;

    struct lane lanes[MAX_SHARDS];
    unsigned count = shards_count();
    for (unsigned shard = 0; shard < count; shard++) {
        lanes[shard] = (struct lane){unused, .count = shards_resident(shard)};
        unused += lanes[shard].count;
        shards_walk(shard, add_to_lane, &lanes[shard]);
    }
    struct walk walk = {visit, context, 0};
    merge(&walk, lanes, count);
    offer_the_unlisted(&walk);
    memory_free(items);
    return true;
}
