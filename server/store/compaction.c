#include "server/store/compaction.h"

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/memory.h"
#include "server/store/budget.h"
#include "server/store/keyspace.h"
#include "server/store/link.h"

enum {
    TOLERATED_SHARE = 16, /* of the bytes in use, for slack in slabs and again for unused pages */
    MIN_TOLERANCE = 2 << 20,
    REVIEWS_PER_TOLERANCE = 4,
    IDLE_REVIEW_MICROSECONDS = 1000000,
    LARGEST_MOVED_ITEM = 14 * 1024, /* larger ones have pages of their own */
    LARGEST_MOVED_OBJECT = 16 * 1024,
    STEP_ITEMS = MEMORY_MOST_BLOCKS_AT_ONCE * 3 / 4, /* a bucket is taken whole */
};

/* A collection's blocks cannot be seen from here, so a pass that did too little is followed by one
 * that copies every small collection. */
enum pass {
    PASS_NONE,
    PASS_SPARSE_ITEMS,
    PASS_COLLECTIONS_TOO,
    PASS_EVERYTHING
};

static struct {
    _Atomic enum pass pass;
    _Atomic unsigned stripes_taken, stripes_done;

    struct seqlock review_lock; /* only ever tried */
    _Atomic int64_t reviewed_at;
    _Atomic bool is_forced;
    enum pass last_pass;
    size_t slack_before_pass, used_before_pass, stubborn_slack;
} shared = {.stripes_taken = STRIPE_COUNT};

/* A stripe belongs to the thread that took it until that has been through all its keyspaces. */
static _Thread_local struct {
    bool has_stripe;
    unsigned stripe, keyspace_id;
    uint32_t position;
    size_t unreviewed_bytes;
    double items_owed;
} own;

static size_t tolerance(void)
{
    size_t share = budget_used_bytes() / TOLERATED_SHARE;
    return share > MIN_TOLERANCE ? share : MIN_TOLERANCE;
}

bool compaction_is_running(void)
{
    return RELAXED_LOAD(shared.pass) != PASS_NONE;
}

void compaction_force(void)
{
    shared.is_forced = true;
    shared.reviewed_at = 0;
}

/* Deciding */

static size_t excess(size_t amount, size_t over)
{
    return amount > over ? amount - over : 0;
}

static enum pass choose_pass(size_t slack)
{
    enum pass last = shared.last_pass;
    /* What was deleted after the pass began has left slack that the pass is not to blame for. */
    size_t freed = excess(shared.used_before_pass, budget_used_bytes());
    size_t left = last == PASS_NONE ? slack : excess(slack, freed);
    bool was_in_vain = last != PASS_NONE && left + tolerance() / 4 > shared.slack_before_pass;
    shared.last_pass = PASS_NONE;
    if (atomic_exchange(&shared.is_forced, false))
        return PASS_EVERYTHING;

    if (slack < shared.stubborn_slack || (was_in_vain && last != PASS_SPARSE_ITEMS))
        shared.stubborn_slack = left;
    if (slack <= tolerance() || slack <= shared.stubborn_slack + tolerance() / 2)
        return PASS_NONE;
    return was_in_vain ? PASS_COLLECTIONS_TOO : PASS_SPARSE_ITEMS;
}

static void review(void)
{
    if (!seqlock_try(&shared.review_lock))
        return;
    shared.reviewed_at = clock_monotonic_microseconds();
    struct allocator_stats stats = memory_allocator_stats();
    /* Unused pages go back by themselves within a second. Near the limit that is too slow. */
    if (stats.unused > tolerance() &&
        stats.active + stats.unused > budget_byte_limit() + tolerance())
        memory_purge();

    size_t slack = excess(stats.active, stats.allocated);
    enum pass pass = compaction_is_running() ? PASS_NONE : choose_pass(slack);
    if (pass != PASS_NONE) {
        shared.last_pass = pass;
        shared.slack_before_pass = slack;
        shared.used_before_pass = budget_used_bytes();
        shared.stripes_done = 0;
        shared.pass = pass;
        shared.stripes_taken = 0;
    }
    seqlock_release(&shared.review_lock);
}

/* Moving */

static void move(struct item *item, struct object *object)
{
    struct bytes value = item_value(item);
    struct item *fresh =
        item_create(item->keyspace, item_key(item), item->kind, value.length, item_expiry(item));
    if (!fresh)
        return;
    if (object)
        object = object->type->copy(object);
    memcpy(item_writable_value(fresh), object ? (const char *)&object : value.data, value.length);
    RELAXED_STORE(fresh->used_and_shard, RELAXED_LOAD(item->used_and_shard));
    item_replace(item, fresh, hash_bytes(item_key(item)));
    counter_add(COUNTER_MOVED_ITEMS, 1);
}

static void consider(struct item *item, bool is_sparse, enum pass pass)
{
    if (!is_sparse && pass == PASS_SPARSE_ITEMS)
        return;
    struct object *object = item_object(item);
    if (object && object->bytes <= LARGEST_MOVED_OBJECT)
        move(item, object);
    else if ((is_sparse || pass == PASS_EVERYTHING) && item_size(item) <= LARGEST_MOVED_ITEM)
        move(item, NULL);
}

struct candidates {
    size_t count;
    const void *items[MEMORY_MOST_BLOCKS_AT_ONCE];
};

static void add_candidate(void *context, struct item *item)
{
    struct candidates *candidates = context;
    if (candidates->count < COUNT_OF(candidates->items))
        candidates->items[candidates->count++] = item;
}

/* Returns how many items it looked at. */
static size_t compact_some_of(const struct table *table)
{
    struct candidates found = {.count = 0};
    while (own.position < POSITION_COUNT && found.count < STEP_ITEMS)
        own.position = table_scan(table, own.stripe, own.position, add_candidate, &found);

    bool is_sparse[COUNT_OF(found.items)];
    memory_find_sparse(found.items, found.count, is_sparse);
    for (size_t i = 0; i < found.count; i++)
        if (is_sparse[i])
            PREFETCH(found.items[i]);
    for (size_t i = 0; i < found.count; i++)
        consider((struct item *)found.items[i], is_sparse[i], shared.pass);
    return found.count;
}

static bool take_stripe(void)
{
    if (own.has_stripe)
        return true;
    if (shared.stripes_taken >= STRIPE_COUNT)
        return false;
    own.stripe = shared.stripes_taken++;
    own.keyspace_id = own.position = 0;
    return own.has_stripe = own.stripe < STRIPE_COUNT;
}

void compaction_leave(void)
{
    if (own.has_stripe && ++shared.stripes_done == STRIPE_COUNT)
        shared.pass = PASS_NONE;
    own.has_stripe = false;
}

/* Returns how much it did, in items; 0 if there is nothing that this thread can do now. */
static size_t step(void)
{
    if (!compaction_is_running() || !take_stripe())
        return 0;
    enum lock_result locked = stripe_trylock(own.stripe);
    if (locked == LOCK_BUSY)
        return 0;
    const struct keyspace *keyspace = keyspace_by_id(own.keyspace_id);
    size_t count = keyspace ? compact_some_of(&keyspace->table) : 0;
    stripe_unlock(own.stripe, locked);

    if (!keyspace || own.position == POSITION_COUNT) {
        own.position = 0;
        if (++own.keyspace_id >= keyspace_id_limit())
            compaction_leave();
    }
    return count + 1;
}

/* The allocator's cache for this thread would hand back the very holes that are being made. */
static bool work(double items)
{
    bool did_some = false;
    if (stripes_are_roaming())
        return false;
    memory_set_thread_cache(false);
    for (size_t done; items > 0 && (done = step()) > 0; did_some = true)
        items -= (double)done;
    memory_set_thread_cache(true);
    /* Moving adds nothing that would call for more of it. */
    budget_take_added_bytes();
    return did_some;
}

void compaction_keep_up(void)
{
    size_t added_bytes = budget_take_added_bytes();
    if (added_bytes == 0)
        return;
    own.unreviewed_bytes += added_bytes;
    if (own.unreviewed_bytes > tolerance() / REVIEWS_PER_TOLERANCE) {
        own.unreviewed_bytes = 0;
        review();
    }
    if (LIKELY(!compaction_is_running()))
        return;
    /* At this pace a pass ends before the slack can have grown by another tolerance. */
    own.items_owed += (double)budget_used_keys() * (double)added_bytes / (double)tolerance();
    if (own.items_owed >= 4 * STEP_ITEMS) {
        work(own.items_owed);
        own.items_owed = 0;
    }
}

bool compaction_step(void)
{
    if (clock_monotonic_microseconds() - shared.reviewed_at > IDLE_REVIEW_MICROSECONDS)
        review();
    return compaction_is_running() && work(4 * STEP_ITEMS);
}
