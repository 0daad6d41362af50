#include "server/store/compressor.h"

#include <sched.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/store/budget.h"
#include "server/store/compression_pass.h"
#include "server/store/copy_on_write.h"
#include "server/store/dictionaries.h"
#include "server/store/eviction.h"
#include "server/store/item_string.h"
#include "server/store/keyspace.h"
#include "server/store/recode.h"
#include "server/store/stripes.h"
#include "server/store/trainer.h"

enum {
    NEARLY_FULL_SHARE = 10, /* of maxmemory, which is then all that is free */

    PASSES_PER_TURNOVER = 16,
    OVERWRITES_PER_WRITE = 8, /* a plain string that is overwritten was most likely spared */
    /* A pass that saves less than this doubles the writes that the next one waits for. */
    FEWEST_BYTES_PER_MICROSECOND = 8,
    MOST_DOUBLINGS = 6,
    /* With few writes, a pass is due after a rest. */
    SHORTEST_REST_MICROSECONDS = 500000,
    REST_PER_WORK = 50,
    RESTS_WITH_NO_WRITES = 10,

    TIME_SHARE = 2,
    MOST_CREDIT_MICROSECONDS = 1000000,
    WRITER_MICROSECONDS = 4000,
    UPKEEP_MICROSECONDS = 250,
    VISITS_PER_PAYMENT = 256,

    /* Making room is bounded by counts, so that losing the CPU for a while refuses no write. */
    PRESSED_VISITS = 128 * 1024,
    PRESSED_BYTES = 2 * 1024 * 1024,
    PRESSED_YIELDS = 256,
    PRESSED_PASSES_PER_TURNOVER = 128,

    EAGER_WRITES_PER_TRAINING = 256,
    MOST_EAGER_EDITS = 16
};

_Alignas(CACHE_LINE) _Atomic enum compressor_mode compressor_mode;

static struct {
    struct seqlock starting_right; /* only ever tried */
    _Atomic unsigned doublings;
    _Atomic int64_t worked_at;
    /* Since the last pass started. */
    _Atomic size_t written_bytes, saved_bytes;
    _Atomic int64_t microseconds;
    _Atomic int64_t debt; /* how many visits it is behind the writers; negative if ahead */
} shared;

static _Thread_local struct {
    size_t written_bytes;
    int64_t credit, credited_at; /* in microseconds */
    size_t eager_writes, edit_count;
    struct edit {
        unsigned keyspace;
        uint64_t hash;
    } edits[MOST_EAGER_EDITS];
} own;

/* Makes a pass due, as if the whole cache had just been written. */
static void start_afresh(void)
{
    shared.doublings = 0;
    shared.written_bytes = SIZE_MAX / 2;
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

/* Single keys */

/* Does nothing if the key has gone, or its stripe is busy. */
static void change_key(unsigned keyspace_id, uint64_t hash, struct item *(*change)(struct item *))
{
    enum lock_result locked = stripe_trylock(hash_stripe(hash));
    const struct keyspace *keyspace = locked == LOCK_TAKEN ? keyspace_by_id(keyspace_id) : NULL;
    struct item *item = keyspace ? table_guess(&keyspace->table, hash) : NULL;
    if (item && item_is_string(item) && hash_bytes(item_key(item)) == hash)
        change(item);
    stripe_unlock(hash_stripe(hash), locked);
}

/* Only into room that is free, or a read would evict a key. */
static struct item *expand_if_it_fits(struct item *item)
{
    size_t size = item_size_for(item_key(item).length, item_string_length(item));
    bool fits = budget_used_bytes() + size <= budget_byte_limit();
    return item_is_compressed(item) && fits ? recode_expand(item) : NULL;
}

static void expand_hot_key(unsigned keyspace, uint64_t hash)
{
    if (!compression_pass_is_crowded() && !copy_on_write_has_child())
        change_key(keyspace, hash, expand_if_it_fits);
}

static struct item *compress_anyway(struct item *item)
{
    size_t frame_length;
    unsigned slot = dictionaries_hold_current();
    struct item *fresh = recode_compress(item, slot, SIZE_MAX, &frame_length);
    dictionaries_release(slot);
    own.eager_writes++;
    return fresh ? fresh : item;
}

/* A string that is open for editing must wait until its command is over. */
static struct item *compress_eagerly(struct item *item)
{
    if (item->kind != ITEM_EDITED_STRING)
        return compress_anyway(item);
    if (own.edit_count < MOST_EAGER_EDITS)
        own.edits[own.edit_count++] = (struct edit){item->keyspace, hash_bytes(item_key(item))};
    return item;
}

static void finish_eager_writes(void)
{
    for (size_t i = 0; i < own.edit_count; i++)
        change_key(own.edits[i].keyspace, own.edits[i].hash, compress_anyway);
    own.edit_count = 0;
    if (own.eager_writes >= EAGER_WRITES_PER_TRAINING + budget_used_keys() / 2) {
        own.eager_writes = 0;
        trainer_train(true);
    }
}

struct item *compressor_note_write_slowly(struct item *item, bool is_new_item)
{
    if (!item || !item_is_string(item))
        return item;
    if (compressor_mode == COMPRESSOR_EAGER)
        return compress_eagerly(item);
    item_set_mark(item, 0);
    size_t length = item_payload(item).length;
    if (length >= SHORTEST_COMPRESSED && length <= LONGEST_COMPRESSED)
        own.written_bytes += is_new_item ? item_size(item) : length / OVERWRITES_PER_WRITE;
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

static bool is_wanted(void)
{
    return (compressor_mode == COMPRESSOR_EAGER ||
            (compressor_mode == COMPRESSOR_LAZY && is_nearly_full() && trainer_is_ready())) &&
           !copy_on_write_has_child() && !stripes_are_roaming();
}

static size_t bytes_per_pass(void)
{
    return (budget_used_bytes() / PASSES_PER_TURNOVER + 1) << shared.doublings;
}

static bool is_due(void)
{
    if (shared.written_bytes >= bytes_per_pass() ||
        (compression_pass_is_outdated() && dictionaries_have_current()))
        return true;
    int64_t rest = SHORTEST_REST_MICROSECONDS + REST_PER_WORK * shared.microseconds;
    int64_t rested = clock_monotonic_microseconds() - shared.worked_at;
    return shared.written_bytes
               ? rested > rest
               : compression_pass_has_spared() && rested > RESTS_WITH_NO_WRITES * rest;
}

static bool might_make_room(void)
{
    return compression_pass_has_spared() || is_due() ||
           shared.written_bytes >= budget_byte_limit() / PRESSED_PASSES_PER_TURNOVER;
}

static void start_pass(void)
{
    size_t saved = atomic_exchange(&shared.saved_bytes, 0);
    size_t spent = (size_t)atomic_exchange(&shared.microseconds, 0);
    if (saved >= spent * FEWEST_BYTES_PER_MICROSECOND)
        shared.doublings = 0;
    else if (shared.doublings < MOST_DOUBLINGS)
        shared.doublings++;
    shared.written_bytes = 0;
    shared.debt = 0;
    compression_pass_start();
}

/* Returns whether one is running, or another thread is seeing to it. */
static bool run_pass_if(bool (*is_called_for)(void))
{
    if (compression_pass_is_running())
        return true;
    if (!is_called_for())
        return false;
    if (seqlock_try(&shared.starting_right)) {
        if (!compression_pass_is_running() && is_called_for())
            start_pass();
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

static void end_slice(const struct slice *slice)
{
    dictionaries_release(slice->slot);
    trainer_note_ratio(slice->work.tried_bytes, slice->work.frame_bytes);
    int64_t now = clock_monotonic_microseconds(), spent = now - slice->started_at;
    counter_add(COUNTER_COMPRESSION_MICROSECONDS, spent);
    shared.worked_at = now;
    shared.microseconds += spent;
    shared.saved_bytes += slice->work.saved_bytes;
    shared.debt -= (int64_t)slice->work.visits;
}

static bool has_credit(void)
{
    int64_t now = clock_monotonic_microseconds();
    int64_t credit = own.credit + (now - own.credited_at) / TIME_SHARE;
    own.credit = credit < MOST_CREDIT_MICROSECONDS ? credit : MOST_CREDIT_MICROSECONDS;
    own.credited_at = now;
    return own.credit > 0;
}

/* Returns whether it did anything. */
static bool work(int64_t microseconds, size_t most_visits)
{
    if (!has_credit())
        return false;
    struct slice slice = begin_slice();
    unsigned sparing = eviction_is_allowed() ? SPARE_HOT | SPARE_LEAVING
                       : is_over_the_limit() ? 0
                                             : SPARE_HOT;
    while (compression_pass_step(slice.slot, sparing, &slice.work) &&
           slice.work.visits < most_visits && is_nearly_full() &&
           clock_monotonic_microseconds() < slice.started_at + microseconds)
        continue;
    end_slice(&slice);
    own.credit -= shared.worked_at - slice.started_at;
    return slice.work.visits > 0;
}

static size_t publish_writes(void)
{
    size_t bytes = own.written_bytes;
    own.written_bytes = 0;
    shared.written_bytes += bytes;
    return bytes;
}

static void pay_for_writes(void)
{
    size_t bytes = publish_writes();
    if (!is_wanted() || !run_pass_if(is_due))
        return;
    /* Each stripe counts as one more visit. */
    size_t visits_per_pass = budget_used_keys() + STRIPE_COUNT;
    int64_t debt = shared.debt += (int64_t)(bytes * visits_per_pass / bytes_per_pass());
    if (debt >= VISITS_PER_PAYMENT)
        work(WRITER_MICROSECONDS, (size_t)debt);
}

void compressor_keep_up(void)
{
    if (LIKELY(RELAXED_LOAD(compressor_mode) == COMPRESSOR_OFF) || stripes_are_roaming())
        return;
    if (own.written_bytes)
        pay_for_writes();
    if (compressor_mode == COMPRESSOR_EAGER)
        finish_eager_writes();
    heat_count_notes(expand_hot_key);
    /* The room that was made is for anybody, and excuses no later write from evicting. */
    budget_forgive();
}

bool compressor_step(void)
{
    if (dictionaries_have_current() && (compressor_mode == COMPRESSOR_OFF ||
                                        (compressor_mode == COMPRESSOR_LAZY && !is_nearly_full() &&
                                         dictionaries_current_is_unused())))
        trainer_forget();
    return is_wanted() && run_pass_if(is_due) && work(UPKEEP_MICROSECONDS, SIZE_MAX);
}

/* The hot strings go last: once a pass has spared them, and it has not been enough. */
static void press(struct slice *slice)
{
    const struct pass_work *work = &slice->work;
    unsigned sparing = SPARE_HOT;
    for (int yields = 0; is_over_the_limit() && work->visits < PRESSED_VISITS &&
                         work->tried_bytes + work->redone_bytes < PRESSED_BYTES &&
                         yields < PRESSED_YIELDS;) {
        if (!compression_pass_is_running() && work->visits > 0)
            sparing = 0;
        if (!run_pass_if(might_make_room))
            return;
        if (!compression_pass_step(slice->slot, sparing, &slice->work)) {
            sched_yield();
            yields++;
        }
    }
}

bool compressor_make_room(void)
{
    if (RELAXED_LOAD(compressor_mode) != COMPRESSOR_LAZY || !is_over_the_limit())
        return false;
    publish_writes();
    if (!trainer_is_ready())
        trainer_train(false);
    if (!run_pass_if(might_make_room))
        return false;
    struct slice slice = begin_slice();
    press(&slice);
    end_slice(&slice);
    return slice.work.saved_bytes > 0;
}
