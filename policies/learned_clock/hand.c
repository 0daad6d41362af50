/*
 * learned-clock: a CLOCK whose hand learns which keys are worth their room.
 *
 * A hit sets a mark, and does nothing else. New keys wait in a trial FIFO of a sixteenth of the
 * room, and the rest are in a ring. As a key leaves the trial, and each time that the hand passes,
 * it is judged: it stays if it is marked, or if the hits that such keys go on to earn clear a bar,
 * for its weight. The bar is steered so that `effort` keys are judged for each one evicted, not
 * counting those that a hit paid for. Each key of the ring that the hand spares is a promotion, as
 * the study counts them for CLOCK.
 *
 * A hit is learnt of in three ways: from a mark that the hand finds, from a mark on a key that is
 * removed, and from a read or a write that finds a ghost. The last two matter for sessions and
 * jobs, which are read once, and which nobody writes again after a miss.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "policies/learned_clock/ghost_table.h"
#include "policies/learned_clock/trial.h"
#include "policies/list.h"
#include "policies/registry.h"

enum {
    /* A key with this count keeps its mark for some laps, so that its hits write nothing. */
    HOT_COUNT = 16,
    REST_LAPS = 3,
    MAX_AGE = 512,
    HEAVIEST = 4, /* times the mean; a heavier key is judged as if it weighed this */
    REFRESHES_PER_TURNOVER = 64,
    MOST_TABLES_COUNTED = 8,
    FEWEST_ARRIVALS_PER_REFRESH = 128,
    TURNOVERS_REMEMBERED = 16,
    FEWEST_KEYS_IN_A_TURNOVER = 1024,
    TOLD_WITHIN = 64, /* the ghost table knows the number resident to one part in this many */
};

#define BAR_STEP (1 + 1 / 512.0)
#define LOWEST_BAR 1e-30

struct hand {
    uint64_t lap;
    size_t lap_length, lap_left;
    double laps_per_step, laps_since_arrival;
    double bars[2]; /* with weights and without; 0 until the first judgement */
    double bar_drop;
    size_t arrivals; /* since the worths were refreshed */
    struct trial_timer trial;
    bool has_evicted;  /* since the last arrival */
    bool is_restoring; /* the last victim went by the old order, and there is nothing to learn */

    struct ghost_table *ghosts;
    bool shares_ghosts;
    size_t told_resident, ghost_memory;
    uint64_t told_eighths;
    struct worths worths;
};

_Static_assert(MAX_AGE < LAPS - REST_LAPS, "an old key must not look as if it were resting");

static void mark(struct policy_node *node)
{
    uint32_t state = node_state(node);
    if (!(state & ENTRY_MARK))
        node_set_state(node, state | ENTRY_MARK);
}

static enum policy_followup hit(struct queue *queue, struct policy_node *node, uint64_t fingerprint,
                                struct policy_thread *thread)
{
    (void)queue, (void)fingerprint, (void)thread;
    mark(node);
    return POLICY_DONE;
}

/* Ghosts */

static void fit_ghosts(struct policy *policy, bool may_grow)
{
    struct hand *hand = policy->own;
    ghost_table_fit(hand->ghosts, &policy->host, may_grow);
    if (hand->shares_ghosts)
        return;
    policy->own_memory += hand->ghosts->memory - hand->ghost_memory;
    hand->ghost_memory = hand->ghosts->memory;
}

static void trim_ghosts(struct policy *policy)
{
    struct hand *hand = policy->own;
    size_t count = rings_count(policy), told = hand->told_resident;
    if (count <= told + told / TOLD_WITHIN && count >= told - told / TOLD_WITHIN)
        return;
    hand->ghosts->resident += count - told;
    hand->told_resident = count;
    if (ghost_table_exists(hand->ghosts) && count < told)
        fit_ghosts(policy, false);
    if (count == 0)
        worths_release(&hand->worths);
}

static void tell_time(struct hand *hand)
{
    uint64_t eighths = 8 * hand->lap + 8 * (hand->lap_length - hand->lap_left) / hand->lap_length;
    if (eighths != hand->told_eighths)
        hand->ghosts->eighths += eighths - hand->told_eighths;
    hand->told_eighths = eighths;
}

static unsigned laps_since(const struct hand *hand, struct entry entry)
{
    return (unsigned)(hand->lap - entry.lap) % LAPS;
}

static bool is_resting(unsigned laps)
{
    return laps == 0 || laps >= LAPS - REST_LAPS;
}

static void leave_ghost(struct policy *policy, const struct policy_node *victim,
                        uint64_t fingerprint)
{
    struct hand *hand = policy->own;
    if (hand->is_restoring)
        return;
    if (!ghost_table_exists(hand->ghosts))
        fit_ghosts(policy, true);
    hand->has_evicted = true;
    tell_time(hand);
    struct entry entry = entry_of(victim);
    unsigned laps = node_place(victim) == PLACE_MAIN ? laps_since(hand, entry) : 0;
    ghost_table_add(hand->ghosts, fingerprint, entry.prefix, entry.count,
                    is_resting(laps) ? 0 : laps);
}

/* Learning */

/* With many tables it comes less often, so that it costs each arrival about as little. */
static void refresh_if_due(struct hand *hand, size_t resident)
{
    size_t tables = hand->worths.table_count;
    tables = tables < MOST_TABLES_COUNTED ? tables : MOST_TABLES_COUNTED;
    if (++hand->arrivals < FEWEST_ARRIVALS_PER_REFRESH ||
        hand->arrivals < resident * tables / REFRESHES_PER_TURNOVER)
        return;
    double turnover = (double)(hand->worths.pool ? hand->ghosts->resident : resident);
    double turnovers = (double)hand->arrivals / fmax(turnover, FEWEST_KEYS_IN_A_TURNOVER);
    worths_refresh(&hand->worths, fmax(1 - turnovers / TURNOVERS_REMEMBERED, 0));
    hand->arrivals = 0;
}

static unsigned recall(struct policy *policy, uint64_t fingerprint)
{
    struct hand *hand = policy->own;
    if (!ghost_table_exists(hand->ghosts))
        return 0;
    /* Each resize loses some ghosts, so the table waits until there are more to hold. */
    if (hand->has_evicted)
        fit_ghosts(policy, true);
    hand->has_evicted = false;
    refresh_if_due(hand, rings_count(policy));
    double laps = hand->laps_since_arrival;
    hand->laps_since_arrival = 0;
    return ghost_table_recall(hand->ghosts, fingerprint, laps, &hand->worths);
}

static void miss(struct policy *policy, uint64_t fingerprint)
{
    struct hand *hand = policy->own;
    if (rings_count(policy))
        ghost_table_ask(hand->ghosts, fingerprint, &hand->worths);
}

/* The hand will never see this key's mark. */
static void note_removal(struct policy *policy, const struct policy_node *node)
{
    struct hand *hand = policy->own;
    struct entry entry = entry_of(node);
    unsigned laps = laps_since(hand, entry);
    if (node_place(node) == PLACE_MAIN && laps < LAPS - REST_LAPS &&
        ghost_table_exists(hand->ghosts))
        worth_note_end(worth_cell(&hand->worths, entry.prefix, entry.count, laps ? laps - 1 : 0),
                       entry.is_marked);
}

static void forget_prefix(struct policy *policy, unsigned prefix)
{
    struct hand *hand = policy->own;
    worths_forget(&hand->worths, prefix);
}

/* The trial */

static void end_trial(struct policy *policy, struct policy_node *node, struct entry entry)
{
    const struct hand *hand = policy->own;
    entry.lap = (unsigned)hand->lap;
    entry_store(node, entry);
    queue_detach(&policy->trial, node);
    queue_add(&policy->main, node);
}

static void insert(struct policy *policy, struct policy_node *node,
                   const struct policy_arrival *arrival, const struct policy_thread *thread)
{
    struct hand *hand = policy->own;
    struct entry fresh = {.count = arrival->ghost,
                          .lap = (unsigned)hand->lap,
                          .prefix = arrival->prefix,
                          .weight = weight_pack(arrival->weight)};
    /* The last keys to be restored are the hottest, and must not be the first to be judged. */
    if (!thread->is_restoring)
        fresh.lap = trial_begin(&hand->trial, policy, weight_unpack(fresh.weight));
    entry_store(node, fresh);
    queue_add(thread->is_restoring ? &policy->main : &policy->trial, node);

    /* Until there is a need to evict, nobody is judged. */
    for (int step = 0; step < QUEUE_SEARCH_LIMIT && !ghost_table_exists(hand->ghosts) &&
                       trial_is_over(&hand->trial, policy, false);
         step++)
        end_trial(policy, policy->trial.oldest, entry_of(policy->trial.oldest));
}

/* Judging */

struct candidate {
    struct policy_node *node;
    struct entry entry;
    unsigned age; /* the whole laps that it is known to have gone unused */
    bool is_safe; /* marked, or resting */
    bool costs_effort;
};

static struct candidate next_from_trial(struct policy *policy)
{
    struct policy_node *node = policy->trial.oldest;
    struct entry entry = entry_of(node);
    bool was_marked = entry.is_marked;
    entry.count += was_marked && entry.count < MAX_COUNT;
    entry.is_marked = false;
    return (struct candidate){node, entry, .is_safe = was_marked, .costs_effort = true};
}

static void count_step(struct hand *hand, size_t ring_length)
{
    if (hand->lap_left == 0) {
        hand->lap++;
        hand->lap_length = hand->lap_left = ring_length;
        hand->laps_per_step = 1 / (double)ring_length;
    }
    hand->lap_left--;
    hand->laps_since_arrival += hand->laps_per_step;
}

static struct candidate next_from_ring(struct policy *policy)
{
    struct hand *hand = policy->own;
    count_step(hand, policy->main.count);
    struct policy_node *node = list_front(&policy->main);
    struct entry entry = entry_of(node);
    unsigned laps = laps_since(hand, entry);
    if (is_resting(laps)) {
        entry.is_marked = laps != 0;
        return (struct candidate){node, entry, .is_safe = true};
    }

    struct worth_cell *cell = worth_cell(&hand->worths, entry.prefix, entry.count, laps - 1);
    cell->seen.laps += 1;
    if (!entry.is_marked)
        return (struct candidate){node, entry, .age = laps, .costs_effort = true};
    cell->seen.hits += 1;
    entry.count = count_after_hit(entry.count, laps - 1);
    entry.is_marked = entry.count >= HOT_COUNT;
    entry.lap = (unsigned)hand->lap + (entry.is_marked ? REST_LAPS : 0);
    return (struct candidate){node, entry, .is_safe = true};
}

static bool clears_bar(struct policy *policy, const struct candidate *candidate, double *bar,
                       bool ignores_weights)
{
    struct hand *hand = policy->own;
    struct entry entry = candidate->entry;
    double worth = worth_cell(&hand->worths, entry.prefix, entry.count, candidate->age)->worth;
    double weight = ignores_weights ? 1 : weight_unpack(entry.weight);
    double heaviest = HEAVIEST * rings_weight(policy), count = (double)rings_count(policy);
    if (weight * count > heaviest && heaviest > count)
        weight = heaviest / count;
    if (*bar == 0) {
        *bar = worth / weight;
        return false;
    }
    return worth > *bar * weight && candidate->age < MAX_AGE;
}

static struct policy_node *victim(struct policy *policy, unsigned ghost,
                                  struct policy_thread *thread)
{
    (void)ghost;
    struct hand *hand = policy->own;
    hand->is_restoring = thread->is_restoring && policy->main.count;
    if (hand->is_restoring)
        return list_front(&policy->main);

    bool ignores_weights = thread->ignores_weights;
    double *bar = &hand->bars[ignores_weights];
    for (int step = 1;; step++) {
        bool is_on_trial =
            !policy->main.count || trial_is_over(&hand->trial, policy, ignores_weights);
        struct candidate next = is_on_trial ? next_from_trial(policy) : next_from_ring(policy);
        /* An unmarked key that stays is left unwritten, or a hit just now could be lost. */
        if (!is_on_trial && next.is_safe)
            entry_store(next.node, next.entry);
        if (step == QUEUE_SEARCH_LIMIT ||
            !(next.is_safe || clears_bar(policy, &next, bar, ignores_weights))) {
            *bar *= *bar > LOWEST_BAR ? hand->bar_drop : 1;
            return next.node;
        }
        *bar *= next.costs_effort ? BAR_STEP : 1;
        policy->main.passed_over++;
        policy->main.promotions += !is_on_trial;
        if (is_on_trial)
            end_trial(policy, next.node, next.entry);
        else
            ring_pass(&policy->main);
    }
}

/* The frame */

static bool start(struct policy *policy)
{
    struct ghost_table *shared = policy->host.ghosts;
    struct ghost_table *ghosts =
        shared ? shared : aligned_alloc(_Alignof(struct ghost_table), sizeof *ghosts);
    struct hand *hand = ghosts ? malloc(sizeof *hand) : NULL;
    if (!hand) {
        free(shared ? NULL : ghosts);
        return false;
    }
    if (!shared)
        memset(ghosts, 0, sizeof *ghosts);
    ghosts->members++;
    *hand = (struct hand){.lap_length = 1,
                          .bar_drop = pow(BAR_STEP, 1 - policy->main.value),
                          .trial.members = &ghosts->members,
                          .ghosts = ghosts,
                          .shares_ghosts = shared};
    worths_start(&hand->worths, policy->host.worths, &policy->own_memory);
    policy->own = hand;
    policy->own_memory = sizeof *hand + (shared ? 0 : sizeof *ghosts);
    return true;
}

static void stop(struct policy *policy)
{
    struct hand *hand = policy->own;
    hand->ghosts->resident -= hand->told_resident;
    hand->ghosts->members--;
    worths_release(&hand->worths);
    if (!hand->shares_ghosts) {
        ghost_table_clear(hand->ghosts);
        free(hand->ghosts);
    }
    free(hand);
}

static const struct policy_rule ring_rule = {
    .parameter = {"effort", .usual = 3, .least = 1, .most = 64, .whole = true},
    .layout = &ring_layout,
    .credit_bits = ENTRY_MARK | ENTRY_COUNT_MASK,
    .own_size = sizeof(struct ring_weights),
    .hit = hit,
};

const struct policy_frame learned_clock_frame = {
    .name = "learned-clock",
    .main_rule = &ring_rule,
    .trial_rule = &ring_rule,
    .recall = recall,
    .victim = victim,
    .remembers_main = true,
    .ignores_capacity = true,
    .trim_ghosts = trim_ghosts,
    .start = start,
    .stop = stop,
    .insert = insert,
    .reweigh = ring_reweigh,
    .leave_ghost = leave_ghost,
    .seek = mark,
    .miss = miss,
    .note_removal = note_removal,
    .forget_prefix = forget_prefix,
};
