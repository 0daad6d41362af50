#include "server/store/compression_pass.h"

#include "policies/frame.h"
#include "server/base/clock.h"
#include "server/compression/codec.h"
#include "server/store/budget.h"
#include "server/store/dictionaries.h"
#include "server/store/item_string.h"
#include "server/store/recode.h"
#include "server/store/shard.h"
#include "server/store/trainer.h"
#include "server/store/walk.h"

enum {
    /* Commands wait for the stripe meanwhile. */
    VISITS_PER_STEP = 64,
    BYTES_PER_STEP = 16 * 1024,
    PREFETCHED_BYTES = 2048,

    /* Of maxmemory, the most that a pass spares for each reason. */
    HOT_SHARE = 8,
    ON_TRIAL_SHARE = 32,

    HOT_SECONDS = 60,
    EDITING_SECONDS = 5,
    EXPIRING_MILLISECONDS = 1000
};

/* How far below the new dictionary's ratio a string's must be for it to be compressed again. */
static const double POOR_RATIO = 0.75;

static struct walk walk;

static struct {
    _Atomic unsigned generation;
    _Atomic bool is_revising, has_spared;
    _Alignas(CACHE_LINE) _Atomic int64_t room_for_hot, room_on_trial;
} pass;

void compression_pass_start(void)
{
    pass.is_revising = compression_pass_is_outdated();
    pass.generation = dictionaries_generation();
    pass.has_spared = false;
    pass.room_for_hot = (int64_t)(budget_byte_limit() / HOT_SHARE);
    pass.room_on_trial = (int64_t)(budget_byte_limit() / ON_TRIAL_SHARE);
    heat_fit(budget_used_keys());
    walk_start(&walk);
}

bool compression_pass_is_running(void)
{
    return walk_is_running(&walk);
}

bool compression_pass_has_spared(void)
{
    return pass.has_spared;
}

bool compression_pass_is_outdated(void)
{
    return pass.generation != dictionaries_generation();
}

bool compression_pass_grant_hot_room(size_t bytes)
{
    if (RELAXED_LOAD(pass.room_for_hot) < (int64_t)bytes)
        return false;
    pass.room_for_hot -= (int64_t)bytes;
    /* So that a pass comes for it when it has cooled, even if nothing is written. */
    pass.has_spared = true;
    return true;
}

/* What to spare */

static bool is_granted(_Atomic int64_t *room, const struct item *item)
{
    int64_t size = (int64_t)item_size(item);
    return RELAXED_LOAD(*room) >= 0 && atomic_fetch_sub(room, size) >= size;
}

static bool is_hot(const struct item *item)
{
    uint32_t idle = item_idle_seconds(item, clock_now() / 1000);
    return (item_string_is_edited(item) && idle < EDITING_SECONDS) ||
           (idle < HOT_SECONDS && heat_is_warm(hash_bytes(item_key(item))));
}

/* Under a policy with one queue, a key meets many passes before it comes near the end. */
bool compression_is_failing_trial(const struct item *item)
{
    if (node_place(&item->node) != PLACE_TRIAL)
        return false;
    struct shard *shard = shard_of(item);
    shard_lock(shard);
    bool is_failing = node_place(&item->node) == PLACE_TRIAL &&
                      !policy_would_spare(shard_policy_of(shard, item), &item->node);
    shard_unlock(shard);
    return is_failing;
}

static bool is_spared(const struct item *item, unsigned sparing)
{
    bool spares =
        (sparing & SPARE_HOT && is_hot(item) && is_granted(&pass.room_for_hot, item)) ||
        (sparing & SPARE_EXPIRING && item_has_expired(item, clock_now() + EXPIRING_MILLISECONDS)) ||
        (sparing & SPARE_ON_TRIAL && RELAXED_LOAD(pass.room_on_trial) >= 0 &&
         compression_is_failing_trial(item) && is_granted(&pass.room_on_trial, item));
    if (spares && !RELAXED_LOAD(pass.has_spared))
        pass.has_spared = true;
    return spares;
}

/* Visits */

/* Never 0, and not the same for one dictionary as for the next. */
static uint8_t mark_of_failure(unsigned slot)
{
    return (uint8_t)(1 + slot + DICTIONARY_SLOTS * (RELAXED_LOAD(pass.generation) % 16));
}

void compression_visit(struct item *item, unsigned slot, unsigned sparing, struct pass_work *work)
{
    struct bytes string = item_payload(item);
    if (item_is_compressed(item) || string.length < SHORTEST_COMPRESSED ||
        string.length > LONGEST_COMPRESSED || item_mark(item) == mark_of_failure(slot) ||
        is_spared(item, sparing))
        return;
    /* The codec would otherwise wait for one line after another. */
    for (size_t at = 0; at < string.length && at < PREFETCHED_BYTES; at += CACHE_LINE)
        PREFETCH(string.data + at);
    size_t size = item_size(item), frame_length = 0;
    const struct item *fresh =
        codec_looks_random(string)
            ? NULL
            : recode_compress(item, slot, worthwhile_size(size), &frame_length);
    if (fresh)
        work->saved_bytes += size - item_size(fresh);
    else
        item_set_mark(item, mark_of_failure(slot));
    work->tried_bytes += frame_length ? string.length : 0;
    work->frame_bytes += frame_length;
    work->attempts += frame_length > 0;
}

static void visit_compressed(struct item *item, unsigned slot, struct pass_work *work)
{
    struct compressed_header header = compressed_header(item);
    if (header.slot == slot)
        return;
    bool must_move = dictionaries_is_obsolete(header.slot);
    if (!must_move && header.slot != NO_DICTIONARY &&
        header.length > POOR_RATIO * trainer_expected_ratio() * (double)item_payload(item).length)
        return;
    size_t size = item_size(item), frame_length;
    const struct item *fresh =
        recode_compress(item, slot, must_move ? SIZE_MAX : size - 1, &frame_length);
    work->redone_bytes += header.length;
    work->attempts++;
    work->saved_bytes += fresh && item_size(fresh) < size ? size - item_size(fresh) : 0;
}

bool compression_pass_step(unsigned slot, unsigned sparing, struct pass_work *work)
{
    struct walk_step step;
    if (!walk_begin_step(&walk, &step))
        return false;
    bool revises = RELAXED_LOAD(pass.is_revising) && slot != NO_DICTIONARY;
    size_t most_visits = work->visits + VISITS_PER_STEP;
    size_t most_bytes = work->tried_bytes + work->redone_bytes + BYTES_PER_STEP;
    uint64_t cursor;
    for (struct item *item; work->visits++ < most_visits &&
                            work->tried_bytes + work->redone_bytes < most_bytes &&
                            (item = walk_item(&step, &cursor));) {
        walk_advance(&step, 0);
        if (!item_is_string(item) ||
            RELAXED_LOAD(keyspace_by_id(item->keyspace)->db) == KEYSPACE_FLUSHED)
            continue;
        if (!item_is_compressed(item))
            compression_visit(item, slot, sparing, work);
        else if (revises)
            visit_compressed(item, slot, work);
    }
    walk_end_step(&step);
    return true;
}
