#include "server/store/compressor.h"

#include <sched.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/store/budget.h"
#include "server/store/compress_all.h"
#include "server/store/compression_pass.h"
#include "server/store/copy_on_write.h"
#include "server/store/dictionaries.h"
#include "server/store/eviction.h"
#include "server/store/hot_strings.h"
#include "server/store/item_string.h"
#include "server/store/keyspace.h"
#include "server/store/reclaim.h"
#include "server/store/recode.h"
#include "server/store/stripes.h"
#include "server/store/trainer.h"
#include "server/store/write_queue.h"

enum {
    NEARLY_FULL_SHARE = 10, /* of maxmemory, which is then all that is free */
    MARGIN_SHARE = 32,

    PASSES_PER_TURNOVER = 16,
    WRITES_PER_BATCH = 512,
    QUEUED_PER_MISSED = 16,    /* even so, some are spared and later cool down */
    OVERWRITES_PER_WRITE = 64, /* a plain string that is overwritten was most likely spared */
    /* A pass that saves less than this doubles the writes that the next one waits for. */
    FEWEST_BYTES_PER_MICROSECOND = 8,
    MOST_DOUBLINGS = 6,
    FRUITLESS_SHARE = 16, /* of what was written, which has to be saved for the queue to be used */
    /* With few writes, a pass is due after a rest. */
    SHORTEST_REST_MICROSECONDS = 500000,
    REST_MICROSECONDS_PER_KEY = 20,
    RESTS_WITH_NO_WRITES = 10,

    TIME_SHARE = 2,
    MOST_CREDIT_MICROSECONDS = 1000000,
    WRITER_MICROSECONDS = 2000,
    WRITER_BYTES = 512 * 1024, /* about as long */
    TURNS_AT_ONCE = 32,
    UPKEEP_MICROSECONDS = 250,
    VISITS_PER_PAYMENT = 256,

    /* Making room is bounded by counts, so that losing the CPU for a while refuses no write. */
    PRESSED_EFFORT = 1280 * 1024, /* what compressing so many bytes of one string would take */
    EFFORT_PER_ATTEMPT = 1024,
    EFFORT_PER_VISIT = 32,
    REPLICA_EFFORT_PER_BYTE =
        16, /* of what it applies, which even the shortest strings leave over */
    PRESSED_YIELDS = 256,
    PRESSED_PASSES_PER_TURNOVER = 128
};

_Alignas(CACHE_LINE) _Atomic enum compressor_mode compressor_mode;
static _Atomic bool is_fruitless;

static struct {
    struct seqlock starting_right; /* only ever tried */
    _Atomic unsigned doublings;
    _Atomic bool is_last_resort; /* the pass is for what the one before it spared */
    _Atomic int64_t walked_at;
    /* Since the last pass started. */
    _Atomic size_t written_bytes, saved_bytes;
    _Atomic size_t missed_bytes; /* of those written, what the queue has not dealt with */
    _Atomic int64_t microseconds;
    _Atomic int64_t debt; /* how many visits it is behind the writers; negative if ahead */
} shared;

static _Thread_local struct {
    size_t written_bytes;
    int64_t credit, credited_at; /* in microseconds */
    bool has_pressed_in_vain;    /* since its last upkeep */
    size_t write_count;
    struct queued_write writes[WRITES_PER_BATCH];
} own;

/* Makes a pass due, as if the whole cache had just been written. */
static void start_afresh(void)
{
    shared.doublings = 0;
    shared.microseconds = 0;
    shared.missed_bytes = SIZE_MAX / 2;
    is_fruitless = false;
    write_queue_clear();
}

void compressor_set_mode(enum compressor_mode mode)
{
    if (atomic_exchange(&compressor_mode, mode) != mode)
        start_afresh();
    heat_is_measured = mode == COMPRESSOR_LAZY;
}

void compressor_note_flush(void)
{
    for (unsigned db = 0; db < MAX_DATABASES; db++) {
        const struct keyspace *keyspace = keyspace_of_db(db);
        if (keyspace && table_next_stripe(&keyspace->table, 0) < STRIPE_COUNT)
            return;
    }
    trainer_forget();
    start_afresh();
}

struct item *compressor_note_write_slowly(struct item *item, bool is_new_item)
{
    if (!item || !item_is_string(item))
        return item;
    if (compressor_mode == COMPRESSOR_EAGER)
        return compress_all_note_write(item);
    item_set_mark(item, 0);
    size_t length = item_payload(item).length;
    if (length < SHORTEST_COMPRESSED || length > LONGEST_COMPRESSED)
        return item;
    size_t size = is_new_item ? item_size(item) : length / OVERWRITES_PER_WRITE;
    own.written_bytes += size;
    if (is_new_item && own.write_count < WRITES_PER_BATCH)
        own.writes[own.write_count++] = (struct queued_write){
            hash_bytes(item_key(item)), (uint32_t)size, item->keyspace, false};
    return item;
}

/* When to start a pass */

static bool is_nearly_full(void)
{
    size_t limit = budget_byte_limit();
    return budget_used_bytes() >= limit - limit / NEARLY_FULL_SHARE;
}

static bool is_over_the_limit(void)
{
    return budget_used_bytes() > budget_byte_limit();
}

/* Left at the very brim, the cache would evict for the first bytes that anything added. */
static size_t limit_with_margin(void)
{
    size_t limit = budget_byte_limit();
    return limit - limit / MARGIN_SHARE;
}

/* A replica evicts nothing and refuses nothing, so only compression keeps it within maxmemory. */
static bool is_all_that_holds_the_limit(void)
{
    return compressor_mode == COMPRESSOR_LAZY && !budget_has_limits() &&
           budget_used_bytes() > limit_with_margin();
}

static bool is_wanted(void)
{
    return (compressor_mode == COMPRESSOR_EAGER ||
            (compressor_mode == COMPRESSOR_LAZY && is_nearly_full() && trainer_is_ready())) &&
           (!copy_on_write_has_child() || is_all_that_holds_the_limit()) && !stripes_are_roaming();
}

static size_t bytes_per_pass(void)
{
    return (budget_used_bytes() / PASSES_PER_TURNOVER + 1) << shared.doublings;
}

static bool is_due(void)
{
    if (shared.missed_bytes >= bytes_per_pass() ||
        (compression_pass_is_outdated() && dictionaries_have_current()))
        return true;
    int64_t rest =
        SHORTEST_REST_MICROSECONDS + REST_MICROSECONDS_PER_KEY * (int64_t)budget_used_keys();
    int64_t rested = clock_monotonic_microseconds() - shared.walked_at;
    return shared.written_bytes
               ? rested > rest
               : compression_pass_has_spared() && rested > RESTS_WITH_NO_WRITES * rest;
}

static bool has_new_strings(void)
{
    return shared.missed_bytes >= budget_byte_limit() / PRESSED_PASSES_PER_TURNOVER;
}

static bool is_called_for(bool is_pressed)
{
    return (is_pressed && (has_new_strings() || compression_pass_has_spared())) || is_due();
}

static void start_pass(bool is_pressed)
{
    shared.is_last_resort = is_pressed && !has_new_strings();
    size_t saved = atomic_exchange(&shared.saved_bytes, 0);
    size_t spent = (size_t)atomic_exchange(&shared.microseconds, 0);
    if (saved >= spent * FEWEST_BYTES_PER_MICROSECOND)
        shared.doublings = 0;
    else if (shared.doublings < MOST_DOUBLINGS)
        shared.doublings++;
    size_t written = atomic_exchange(&shared.written_bytes, 0);
    is_fruitless = spent > 0 && saved < written / FRUITLESS_SHARE;
    /* Where next to nothing compresses, it is no matter what is hot. */
    heat_is_measured = compressor_mode == COMPRESSOR_LAZY &&
                       (!is_fruitless || dictionaries_totals().saved_bytes >
                                             (int64_t)(budget_used_bytes() / FRUITLESS_SHARE));
    shared.missed_bytes = 0;
    shared.debt = 0;
    compression_pass_start();
}

/* Returns whether one is running, or another thread is seeing to it. */
static bool run_pass(bool is_pressed)
{
    if (compression_pass_is_running())
        return true;
    if (!is_called_for(is_pressed))
        return false;
    if (seqlock_try(&shared.starting_right)) {
        if (!compression_pass_is_running() && is_called_for(is_pressed))
            start_pass(is_pressed);
        seqlock_release(&shared.starting_right);
    }
    return true;
}

/* Slices of work */

struct slice {
    int64_t started_at;
    unsigned slot;
    struct pass_work work;
};

static struct slice begin_slice(void)
{
    return (struct slice){clock_monotonic_microseconds(), .slot = dictionaries_hold_current()};
}

/* Returns how long it took. */
static int64_t end_slice(const struct slice *slice)
{
    dictionaries_release(slice->slot);
    trainer_note_ratio(slice->work.tried_bytes, slice->work.frame_bytes);
    int64_t now = clock_monotonic_microseconds(), spent = now - slice->started_at;
    counter_add(COUNTER_COMPRESSION_MICROSECONDS, spent);
    if (slice->work.visits > 0)
        shared.walked_at = now;
    shared.microseconds += spent;
    shared.saved_bytes += slice->work.saved_bytes;
    shared.debt -= (int64_t)slice->work.visits;
    return spent;
}

static bool has_credit(void)
{
    int64_t now = clock_monotonic_microseconds();
    int64_t credit = own.credit + (now - own.credited_at) / TIME_SHARE;
    own.credit = credit < MOST_CREDIT_MICROSECONDS ? credit : MOST_CREDIT_MICROSECONDS;
    own.credited_at = now;
    return own.credit > 0;
}

static bool is_last_resort(void)
{
    return shared.is_last_resort && compression_pass_is_running() && is_over_the_limit();
}

static unsigned what_to_spare(void)
{
    if (is_last_resort())
        return 0;
    if (eviction_is_allowed() && budget_has_limits())
        return SPARE_HOT | SPARE_EXPIRING | SPARE_ON_TRIAL;
    return is_over_the_limit() ? 0 : SPARE_HOT | SPARE_EXPIRING;
}

/* Returns whether it did anything. */
static bool walk(int64_t microseconds, size_t most_visits)
{
    if (!has_credit())
        return false;
    struct slice slice = begin_slice();
    while (compression_pass_step(slice.slot, what_to_spare(), &slice.work) &&
           slice.work.visits < most_visits && is_nearly_full() &&
           clock_monotonic_microseconds() < slice.started_at + microseconds)
        continue;
    own.credit -= end_slice(&slice);
    return slice.work.visits > 0;
}

/* Returns false if it should wait for another turn. */
static bool give_turn(const struct queued_write *write, bool may_defer, unsigned sparing,
                      struct slice *slice)
{
    struct key_note key = {write->hash, write->keyspace};
    enum lock_result locked;
    struct item *item = recode_lock(key, &locked);
    if (!item)
        return true;
    bool waits = may_defer && !item_is_compressed(item) && compression_is_failing_trial(item);
    if (!waits)
        compression_visit(item, slice->slot, sparing & ~(unsigned)SPARE_ON_TRIAL, &slice->work);
    recode_unlock(key, locked);
    return !waits;
}

/* Overlaps the cache misses: of the stripes, then their buckets, then the items. */
static void prefetch(const struct queued_write *writes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        PREFETCH(stripe_seqlock(hash_stripe(writes[i].hash)));
    for (int wants_item = 0; wants_item <= 1; wants_item++) {
        for (size_t i = 0; i < count; i++) {
            const struct keyspace *keyspace = keyspace_by_id(writes[i].keyspace);
            if (keyspace)
                PREFETCH(wants_item ? table_guess(&keyspace->table, writes[i].hash)
                                    : table_home(&keyspace->table, writes[i].hash));
        }
    }
}

/* Takes a few more than were added, so that the queue catches up. Returns the bytes it lost. */
static size_t serve_queue(size_t added)
{
    struct queued_write *writes = own.writes;
    struct slice slice = begin_slice();
    size_t lost = 0;
    for (size_t served = 0, count; served <= 2 * added && slice.work.tried_bytes < WRITER_BYTES &&
                                   (count = write_queue_take(writes, TURNS_AT_ONCE)) > 0;) {
        int64_t room = what_to_spare() & SPARE_ON_TRIAL ? write_queue_room_to_defer() : 0;
        size_t deferred = 0;
        prefetch(writes, count);
        for (size_t i = 0; i < count; i++) {
            if (slice.work.tried_bytes < WRITER_BYTES &&
                give_turn(&writes[i], room >= writes[i].size, what_to_spare(), &slice)) {
                served += !writes[i].is_deferred;
                continue;
            }
            room -= writes[i].size;
            writes[deferred] = writes[i];
            writes[deferred++].is_deferred = true;
        }
        lost += write_queue_add(writes, deferred);
    }
    own.credit -= end_slice(&slice);
    return lost;
}

static void publish_writes(bool may_queue)
{
    size_t missed = own.written_bytes, count = may_queue ? own.write_count : 0;
    shared.written_bytes += own.written_bytes;
    own.written_bytes = own.write_count = 0;
    for (size_t i = 0; i < count; i++)
        missed -= own.writes[i].size - own.writes[i].size / QUEUED_PER_MISSED;
    shared.missed_bytes += missed + (count ? write_queue_add(own.writes, count) : 0);
}

/* When there is no other way to make room */

static size_t effort_of(const struct pass_work *work)
{
    return work->tried_bytes + work->redone_bytes + work->attempts * EFFORT_PER_ATTEMPT +
           work->visits * EFFORT_PER_VISIT;
}

/* The queue comes first, or a pass would go through every key to find the few new ones. */
static bool press_once(struct slice *slice, int *yields)
{
    struct queued_write write;
    if (write_queue_take_early(&write)) {
        slice->work.attempts++;
        return give_turn(&write, false, SPARE_HOT, slice);
    }
    if (!run_pass(is_over_the_limit()))
        return false;
    if (compression_pass_step(slice->slot, is_last_resort() ? 0 : SPARE_HOT, &slice->work))
        return true;
    sched_yield();
    return ++*yields < PRESSED_YIELDS;
}

/* Aims at `goal` bytes in use. Returns whether it stopped for `most_effort`, with more to be had.
 */
static bool press(size_t goal, size_t most_effort)
{
    if (RELAXED_LOAD(compressor_mode) != COMPRESSOR_LAZY || budget_used_bytes() <= goal)
        return false;
    publish_writes(true);
    if (!trainer_is_ready())
        trainer_train(false);
    struct slice slice = begin_slice();
    bool has_more = true;
    for (int yields = 0; has_more && effort_of(&slice.work) < most_effort;) {
        has_more = press_once(&slice, &yields) && budget_used_bytes() > goal;
        reclaim_renew();
        reclaim_collect_for_limit(budget_byte_limit());
    }
    end_slice(&slice);
    return has_more;
}

bool compressor_make_room(void)
{
    return press(limit_with_margin(), PRESSED_EFFORT);
}

void compressor_make_room_for_a_write(void)
{
    if (own.has_pressed_in_vain)
        return;
    own.has_pressed_in_vain = press(budget_byte_limit(), PRESSED_EFFORT);
    /* The client has waited long enough. Upkeep will do the compaction that the copies call for. */
    if (own.has_pressed_in_vain)
        budget_take_added_bytes();
}

/* In the ordinary course */

static void pay_for_writes(void)
{
    size_t bytes = own.written_bytes, count = own.write_count;
    if (is_all_that_holds_the_limit()) {
        press(limit_with_margin(), PRESSED_EFFORT + bytes * REPLICA_EFFORT_PER_BYTE);
        return;
    }
    bool may_work = is_wanted();
    bool may_queue = may_work && count > 0 && !RELAXED_LOAD(is_fruitless) && has_credit();
    int64_t credit_before = own.credit;
    publish_writes(may_queue);
    if (may_queue)
        shared.missed_bytes += serve_queue(count);
    if (!may_work || !run_pass(false))
        return;
    /* Each stripe counts as one more visit. */
    size_t visits_per_pass = budget_used_keys() + STRIPE_COUNT;
    shared.debt += (int64_t)(bytes * visits_per_pass / bytes_per_pass());
    int64_t debt = shared.debt;
    int64_t time_left = WRITER_MICROSECONDS - (credit_before - own.credit);
    if (debt >= VISITS_PER_PAYMENT && time_left > 0)
        walk(time_left, (size_t)debt);
}

void compressor_keep_up(void)
{
    if (LIKELY(RELAXED_LOAD(compressor_mode) == COMPRESSOR_OFF) || stripes_are_roaming())
        return;
    if (UNLIKELY(own.has_pressed_in_vain) && !is_over_the_limit())
        own.has_pressed_in_vain = false;
    if (own.written_bytes)
        pay_for_writes();
    if (compressor_mode == COMPRESSOR_EAGER)
        compress_all_keep_up();
    /* The room that was made is for anybody, and excuses no later write from evicting. */
    budget_forgive();
    hot_strings_expand();
}

bool compressor_step(void)
{
    own.has_pressed_in_vain = false;
    if (dictionaries_have_current() && (compressor_mode == COMPRESSOR_OFF ||
                                        (compressor_mode == COMPRESSOR_LAZY && !is_nearly_full() &&
                                         dictionaries_current_is_unused())))
        trainer_forget();
    return is_wanted() && run_pass(false) && walk(UPKEEP_MICROSECONDS, SIZE_MAX);
}
