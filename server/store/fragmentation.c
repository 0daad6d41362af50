#include "server/store/fragmentation.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "server/base/active_pages.h"
#include "server/base/arenas.h"
#include "server/base/clock.h"
#include "server/base/macros.h"
#include "server/base/memory.h"
#include "server/store/budget.h"
#include "server/store/reclaim.h"

enum {
    TOLERATED_SHARE = 16, /* of the bytes in use */
    MIN_TOLERANCE = 2 << 20,
    /* The stacks, buffers and caches of any more threads come out of the tolerance. */
    FEW_THREADS = 8,
    BYTES_PER_THREAD = 128 * 1024,
    NOTICED_SHARE_OF_KEYS = 64,
    NOTICED_SHARE_OF_SIZE = 256,
    REVIEW_MICROSECONDS = 500000,
};

/* What the last review saw. */
static struct {
    _Atomic int64_t time, overhead, keys, faulted_in;
    _Atomic bool is_unsettled, exceeds_limit, is_pressing;
    size_t resident;
} seen;

static struct {
    bool was_begun;
    size_t slack_before, used_before, mean_size_before;
    size_t stubborn_slack; /* what passes have failed to remove */
} last_pass;

static _Atomic bool is_purging;

static size_t excess(size_t amount, size_t over)
{
    return amount > over ? amount - over : 0;
}

size_t fragmentation_tolerance(void)
{
    size_t share = budget_used_bytes() / TOLERATED_SHARE;
    size_t threads_take = excess(reclaim_thread_count(), FEW_THREADS) * BYTES_PER_THREAD;
    share -= threads_take < share / 2 ? threads_take : share / 2;
    return share > MIN_TOLERANCE ? share : MIN_TOLERANCE;
}

static int64_t overhead(void)
{
    return (int64_t)active_pages_size() - (int64_t)budget_used_bytes();
}

/*
 * Slack shows as overhead. A shift among larger sizes leaves none, but changes the count of keys.
 * Values that grow may change neither, as they leave their pages unused and fault in new ones.
 */
bool fragmentation_has_shifted(void)
{
    int64_t keys = RELAXED_LOAD(seen.keys), noticed = (int64_t)fragmentation_tolerance() / 4;
    return RELAXED_LOAD(seen.is_unsettled) || overhead() - RELAXED_LOAD(seen.overhead) > noticed ||
           labs((int64_t)budget_used_keys() - keys) > 1 + keys / NOTICED_SHARE_OF_KEYS ||
           (int64_t)memory_faulted_in() - RELAXED_LOAD(seen.faulted_in) > noticed;
}

bool fragmentation_exceeds_limit(void)
{
    return RELAXED_LOAD(seen.exceeds_limit);
}

bool fragmentation_is_pressing(void)
{
    return RELAXED_LOAD(seen.is_pressing);
}

bool fragmentation_review_is_old(void)
{
    return clock_monotonic_microseconds() - RELAXED_LOAD(seen.time) > REVIEW_MICROSECONDS;
}

static size_t mean_key_size(void)
{
    return budget_used_bytes() / (budget_used_keys() + 1);
}

static bool sizes_are_shifting(void)
{
    int64_t before = (int64_t)last_pass.mean_size_before;
    return labs((int64_t)mean_key_size() - before) > 1 + before / NOTICED_SHARE_OF_SIZE;
}

/* Deletions and shifts of size make new slack during a pass, which the pass is not to blame for. */
static bool last_pass_was_in_vain(size_t slack, size_t used, size_t tolerance)
{
    size_t deleted = excess(last_pass.used_before, used);
    return last_pass.was_begun && !sizes_are_shifting() &&
           excess(slack, deleted) + tolerance / 4 > last_pass.slack_before &&
           slack < last_pass.slack_before + tolerance / 4;
}

static bool calls_for_a_pass(size_t slack)
{
    size_t tolerance = fragmentation_tolerance(), used = budget_used_bytes();
    if (slack < last_pass.stubborn_slack || last_pass_was_in_vain(slack, used, tolerance))
        last_pass.stubborn_slack = slack;

    last_pass.was_begun = slack > tolerance && slack > last_pass.stubborn_slack + tolerance / 4;
    last_pass.slack_before = slack;
    last_pass.used_before = used;
    last_pass.mean_size_before = mean_key_size();
    return last_pass.was_begun;
}

static void purge_in_background(void *unused)
{
    (void)unused;
    is_purging = false;
    memory_purge();
}

/* A small cache cannot wait for the background, and a large one must not hold up a worker. */
static void purge(void)
{
    if (!arenas_purge_briefly() && !atomic_exchange(&is_purging, true))
        reclaim_in_background(purge_in_background, NULL);
}

bool fragmentation_review(bool may_pass)
{
    struct allocator_stats stats = memory_allocator_stats();
    size_t tolerance = fragmentation_tolerance(), resident = stats.active + stats.unused;
    /* Unused pages go back by themselves within a second. Near the limit that is too slow. */
    size_t over = excess(resident, budget_byte_limit());
    bool must_purge =
        over > tolerance && stats.unused > (over > 2 * tolerance ? tolerance / 4 : tolerance / 2);
    if (must_purge)
        purge();

    active_pages_find_arenas();
    seen.time = clock_monotonic_microseconds();
    seen.overhead = overhead();
    seen.keys = (int64_t)budget_used_keys();
    seen.faulted_in = (int64_t)memory_faulted_in();
    seen.is_unsettled = must_purge || resident > seen.resident + tolerance / 16;
    seen.resident = must_purge ? stats.active : resident;
    size_t slack = excess(stats.active, stats.allocated);
    size_t overrun = excess(budget_used_bytes() + slack, budget_byte_limit());
    seen.exceeds_limit = overrun > 0;
    seen.is_pressing = overrun > tolerance * 5 / 4;
    return may_pass && calls_for_a_pass(slack);
}
