#include "server/store/compaction.h"

#include <sched.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/store/budget.h"
#include "server/store/compressed.h"
#include "server/store/copy_on_write.h"
#include "server/store/defrag.h"
#include "server/store/fragmentation.h"
#include "server/store/link.h"
#include "server/store/reclaim.h"
#include "server/store/walk.h"

enum {
    GLANCES_PER_TOLERANCE = 8,
    PAYMENTS_PER_TOLERANCE = 16,
    WRITER_MICROSECONDS = 1000,
    UPKEEP_MICROSECONDS = 250,
    /* Once writers outrun the pass and memory is short, only holding them up keeps the bound. */
    MOST_WRITES_THAT_PAY = 4,
    BYTES_PER_WRITE = 64 * 1024,
    PRESSED_UPKEEP_MICROSECONDS = 4000
};

static struct walk pass;

static struct {
    _Atomic bool is_forced, moves_all, needs_review;
    struct seqlock review_lock; /* only ever tried */
    /* How many bytes of items and blocks the pass is behind the writers; negative if ahead. */
    _Alignas(CACHE_LINE) _Atomic int64_t debt;
    _Alignas(CACHE_LINE) _Atomic size_t added_since_glance;
} shared;

static _Thread_local size_t unreported_bytes;
static _Thread_local int64_t changes_before_batch, review_microseconds;

bool compaction_is_running(void)
{
    return walk_is_running(&pass);
}

/* While a forked child shares the pages, moving a block copies two. Only the bound is worth that.
 */
static bool is_paused(void)
{
    return copy_on_write_has_child() && !fragmentation_exceeds_limit();
}

void compaction_force(void)
{
    shared.is_forced = true;
}

/* Moving */

static void move_item(void *unused, void *block, size_t size)
{
    (void)unused, (void)size;
    struct item *item = block;
    struct bytes value = item_payload(item);
    struct item *fresh =
        item_create(item->keyspace, item_key(item), item->kind, value.length, item_expiry(item));
    if (!fresh)
        return;
    memcpy(item_writable_value(fresh), value.data, value.length);
    RELAXED_STORE(fresh->used_and_shard, RELAXED_LOAD(item->used_and_shard));
    if (item_is_compressed(fresh))
        compressed_count(fresh, 1);
    item_replace(item, fresh, hash_bytes(item_key(item)));
}

/* No reader follows the item to its object without the lock, so the old one is freed at once. */
static void move_object(void *item, void *block, size_t size)
{
    struct object *object = defrag_move(block, size);
    memcpy(item_writable_value(item), &object, sizeof(void *));
    if (object->type->moved)
        object->type->moved(object);
}

/* Returns where to go on in the item's object, or 0 once all is offered. */
static uint64_t offer(struct defrag *defrag, struct item *item, uint64_t cursor)
{
    struct object *object = item_object(item);
    if (object) {
        cursor = object->type->defrag(object, cursor, defrag);
        if (cursor)
            return cursor;
        defrag_offer(defrag, object, object->type->size, move_object, item);
    }
    defrag_offer(defrag, item, item_size(item), move_item, NULL);
    return 0;
}

static bool compact_a_batch(void)
{
    struct walk_step step;
    if (!walk_begin_step(&pass, &step))
        return false;
    struct defrag defrag;
    defrag_begin(&defrag, shared.moves_all);
    uint64_t cursor;
    for (struct item *item; defrag_has_room(&defrag) && (item = walk_item(&step, &cursor));)
        walk_advance(&step, offer(&defrag, item, cursor));
    counter_add(COUNTER_MOVED_ITEMS, (int64_t)defrag_end(&defrag));
    shared.debt -= (int64_t)defrag.offered_bytes;
    walk_end_step(&step);
    return true;
}

/* Pacing */

static bool may_work(void)
{
    return compaction_is_running() && !is_paused() && !stripes_are_roaming();
}

/* With more threads than cores, the one that is in the way may be waiting for this very core. */
static void give_way_if_pressed(void)
{
    if (!fragmentation_is_pressing())
        return;
    bool was_inside = reclaim_pause();
    sched_yield();
    reclaim_resume(was_inside);
}

/* Returns false if another thread is at it. */
static bool review(void)
{
    if (!seqlock_try(&shared.review_lock))
        return false;
    int64_t started_at = clock_monotonic_microseconds();
    bool may_pass = !compaction_is_running() && !is_paused();
    bool is_forced = may_pass && atomic_exchange(&shared.is_forced, false);
    if (fragmentation_review(may_pass) || is_forced) {
        shared.moves_all = is_forced;
        shared.debt = 0;
        walk_start(&pass);
    }
    review_microseconds = clock_monotonic_microseconds() - started_at;
    shared.needs_review = compaction_is_running();
    seqlock_release(&shared.review_lock);
    return true;
}

/* Takes a review, if one is called for, each time that the threads together have added so much. */
static void glance(size_t added_bytes)
{
    size_t interval = fragmentation_tolerance() / GLANCES_PER_TOLERANCE;
    unreported_bytes += added_bytes;
    if (unreported_bytes * reclaim_thread_count() <= interval)
        return;
    size_t unwatched =
        atomic_fetch_add(&shared.added_since_glance, unreported_bytes) + unreported_bytes;
    unreported_bytes = 0;
    if (unwatched <= interval)
        return;
    if ((RELAXED_LOAD(shared.needs_review) || fragmentation_has_shifted()) && !review())
        give_way_if_pressed();
    else
        shared.added_since_glance = 0;
}

/* Stops early once the debt is down to `enough`. Returns whether it did anything. */
static bool work(int64_t microseconds, int64_t enough)
{
    /* A review that has had to purge leaves that much less time. */
    int64_t deadline = clock_monotonic_microseconds() + microseconds - review_microseconds;
    review_microseconds = 0;
    /* The allocator's cache for this thread would hand back the very holes that are being made. */
    memory_set_thread_cache(false);
    uint64_t allocated_before = memory_allocated_by_thread();
    bool did_some = false;
    while (compact_a_batch()) {
        did_some = true;
        reclaim_renew();
        reclaim_collect_for_limit(budget_byte_limit());
        if (RELAXED_LOAD(shared.debt) <= enough || clock_monotonic_microseconds() >= deadline)
            break;
    }
    unreported_bytes += memory_allocated_by_thread() - allocated_before;
    memory_set_thread_cache(true);
    /* Moving adds nothing that would call for more of it, but it does leave pages unused. */
    budget_take_added_bytes();
    return did_some;
}

/* At least 1. A load makes no change that is counted, and goes by its bytes. */
static int64_t take_paying_writes(size_t added_bytes)
{
    int64_t changes = RELAXED_LOAD(counters_of_thread[COUNTER_CHANGES]);
    int64_t writes = changes - changes_before_batch + (int64_t)(added_bytes / BYTES_PER_WRITE);
    changes_before_batch = changes;
    /* A replica applies hundreds to a batch, on a thread that no client waits for. */
    bool is_replica = !budget_has_limits() && fragmentation_exceeds_limit();
    if (writes > MOST_WRITES_THAT_PAY && !is_replica)
        return MOST_WRITES_THAT_PAY;
    return writes < 1 ? 1 : writes;
}

void compaction_keep_up(void)
{
    size_t added_bytes = budget_take_added_bytes();
    if (added_bytes == 0)
        return;
    int64_t writes = take_paying_writes(added_bytes);
    glance(added_bytes);
    if (LIKELY(!may_work()))
        return;
    size_t tolerance = fragmentation_tolerance();
    /* At this pace a pass ends before the slack can have grown by `allowed`. */
    size_t allowed = fragmentation_is_pressing() ? tolerance / 2 : tolerance;
    int64_t owed = (int64_t)(added_bytes * (budget_used_bytes() / allowed + 1));
    if (atomic_fetch_add(&shared.debt, owed) + owed > (int64_t)tolerance / PAYMENTS_PER_TOLERANCE &&
        !work(writes * WRITER_MICROSECONDS, 0))
        give_way_if_pressed();
}

bool compaction_step(void)
{
    if (RELAXED_LOAD(shared.is_forced) || fragmentation_review_is_old())
        review();
    if (!may_work())
        return false;
    glance(0);
    return shared.debt > 0 && fragmentation_is_pressing() ? work(PRESSED_UPKEEP_MICROSECONDS, 0)
                                                          : work(UPKEEP_MICROSECONDS, INT64_MIN);
}
