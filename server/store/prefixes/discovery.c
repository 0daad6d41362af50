#include "server/store/prefixes/discovery.h"

#include <assert.h>
#include <pthread.h>

#include "server/base/clock.h"
#include "server/base/random.h"
#include "server/base/text.h"
#include "server/store/budget.h"
#include "server/store/prefixes/branches.h"
#include "server/store/prefixes/prefixes.h"
#include "server/store/shards.h"

enum {
    /* One key in a stride is sampled, so that the sample spans about two turnovers of the cache. */
    SHORTEST_STRIDE = 4,
    LONGEST_STRIDE = 512,
    SAMPLE_LIFETIME = 2 * MOST_SAMPLED_KEYS, /* in keys sampled after it */

    FIRST_REVIEW = 16,
    SAMPLES_PER_REVIEW = 384,
    /* A small cache turns over very often under load. Reviews must not keep that pace for long. */
    MICROSECONDS_PER_REVIEW = 20000,
    REVIEWS_IN_A_BURST = 256,

    LINGERING_TURNOVERS = 4
};

_Thread_local uint32_t discovery_keys_to_skip;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* guards the rest; before any shard */

/* A key's hash picks its slot, so however often it comes it counts once. */
static struct slot {
    uint64_t hash, taken_at;
    struct prefix_text start;
} slots[MOST_SAMPLED_KEYS];
static uint64_t keys_taken, keys_passed, taken_at_review;

static struct prefix_set in_force;
static uint32_t last_serial;
static struct {
    uint64_t passed_at; /* what keys_passed was when it last had keys in the sample, or hits */
    int64_t hits;
} last_seen[POLICY_PREFIXES];

/* Numbers */

/* The one that has been free longest, since keys and ghosts of its last prefix still carry it. */
static unsigned free_number(const struct prefix_set *set)
{
    unsigned best = PREFIX_OTHER;
    for (unsigned number = 1; number < POLICY_PREFIXES; number++)
        if (!set->by_number[number].text.length &&
            (!best || last_seen[number].passed_at < last_seen[best].passed_at))
            best = number;
    assert(best != PREFIX_OTHER);
    return best;
}

/* The first `named` of the choices are the operator's. */
static void put_in_force(const struct branch_choice *choices, size_t count, size_t named)
{
    struct prefix_set next = {0};
    unsigned numbers[MOST_PREFIXES];
    bool has_changed = count != in_force.count;
    for (size_t i = 0; i < count; i++)
        if ((numbers[i] = prefix_set_find(&in_force, choices[i].text)))
            next.by_number[numbers[i]] = in_force.by_number[numbers[i]];

    for (size_t i = 0; i < count; i++) {
        unsigned number = numbers[i] ? numbers[i] : free_number(&next);
        struct prefix *prefix = &next.by_number[number];
        if (!numbers[i]) {
            *prefix = (struct prefix){prefix_text_of(choices[i].text), .serial = ++last_serial};
            shards_forget_prefix(number);
        }
        has_changed |= !numbers[i] || prefix->is_named != (i < named);
        prefix->is_named = i < named;
        prefix->depth = choices[i].depth;
        if (!choices[i].is_lingering)
            last_seen[number].passed_at = keys_passed;
    }
    prefix_set_index(&next);
    in_force = next;
    if (has_changed)
        prefixes_publish(&in_force);
}

/* Reviews */

static bool may_linger(unsigned number)
{
    int64_t hits = prefix_total(number, PREFIX_HIT);
    if (hits > last_seen[number].hits)
        last_seen[number].passed_at = keys_passed;
    last_seen[number].hits = hits;
    return keys_passed - last_seen[number].passed_at < LINGERING_TURNOVERS * budget_used_keys();
}

static bool is_under_any(struct bytes key, const struct branch_choice *choices, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (bytes_begin_with(key, choices[i].text))
            return true;
    return false;
}

/* `choices` begins with the named prefixes, whose keys are left out of the search. */
static void review_beside(struct branch_choice choices[MOST_PREFIXES], size_t named)
{
    static struct bytes keys[MOST_SAMPLED_KEYS];
    struct branch_sample sample = {keys, .incumbents = &in_force};
    for (const struct slot *slot = slots; slot < slots + MOST_SAMPLED_KEYS; slot++)
        if (slot->start.length && keys_taken - slot->taken_at < SAMPLE_LIFETIME &&
            !is_under_any(prefix_bytes(&slot->start), choices, named))
            keys[sample.count++] = prefix_bytes(&slot->start);
    for (unsigned number = 1; number < POLICY_PREFIXES; number++) {
        struct bytes text = prefix_bytes(&in_force.by_number[number].text);
        sample.may_linger[number] =
            text.length && !is_under_any(text, choices, named) && may_linger(number);
    }

    struct branch_choice found[MOST_PREFIXES];
    size_t count = branches_choose(&sample, MOST_PREFIXES - named, found);
    memcpy(choices + named, found, count * sizeof *found);
    put_in_force(choices, named + count, named);
    taken_at_review = keys_taken;
}

static void review(void)
{
    struct branch_choice choices[MOST_PREFIXES];
    size_t named = 0;
    for (unsigned number = 1; number < POLICY_PREFIXES; number++)
        if (in_force.by_number[number].is_named)
            choices[named++] =
                (struct branch_choice){.text = prefix_bytes(&in_force.by_number[number].text)};
    review_beside(choices, named);
}

void discovery_name(struct bytes words)
{
    struct branch_choice choices[MOST_PREFIXES];
    size_t named = 0;
    for (struct bytes word; text_next_word(&words, &word);) {
        assert(named < MOST_PREFIXES && word.length <= LONGEST_PREFIX);
        choices[named++] = (struct branch_choice){.text = word};
    }
    pthread_mutex_lock(&lock);
    review_beside(choices, named);
    pthread_mutex_unlock(&lock);
}

void discovery_catch_up(void)
{
    if (pthread_mutex_trylock(&lock) != 0)
        return;
    if (keys_taken > taken_at_review)
        review();
    pthread_mutex_unlock(&lock);
}

/* Sampling */

static uint32_t stride(void)
{
    size_t keys = 2 * budget_used_keys() / MOST_SAMPLED_KEYS;
    return keys < SHORTEST_STRIDE  ? SHORTEST_STRIDE
           : keys > LONGEST_STRIDE ? LONGEST_STRIDE
                                   : (uint32_t)keys;
}

static bool take_time_for_review(void)
{
    static int64_t spent_until;
    int64_t now = clock_monotonic_microseconds();
    int64_t earliest = now - (int64_t)REVIEWS_IN_A_BURST * MICROSECONDS_PER_REVIEW;
    if (spent_until > now)
        return false;
    spent_until = (spent_until > earliest ? spent_until : earliest) + MICROSECONDS_PER_REVIEW;
    return true;
}

/* The first ones come at each doubling of the sample. */
static bool review_is_due(void)
{
    uint64_t fresh = keys_taken - taken_at_review;
    return (fresh >= SAMPLES_PER_REVIEW || (fresh >= FIRST_REVIEW && fresh >= taken_at_review)) &&
           take_time_for_review();
}

void discovery_take(struct bytes name, uint64_t hash)
{
    /* A fixed stride could fall into step with the application's own pattern. */
    discovery_keys_to_skip = (uint32_t)random_below(2 * stride() - 1);
    if (pthread_mutex_trylock(&lock) != 0)
        return;
    if (keys_taken < MOST_SAMPLED_KEYS / 2) /* a new server takes them all */
        discovery_keys_to_skip = 0;
    keys_passed += discovery_keys_to_skip + 1;

    struct slot *slot = &slots[hash % MOST_SAMPLED_KEYS];
    keys_taken += slot->hash != hash;
    *slot = (struct slot){hash, keys_taken, prefix_text_of(name)};
    if (review_is_due())
        review();
    pthread_mutex_unlock(&lock);
}
