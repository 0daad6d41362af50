#include "policies/policy.h"

#include <stdlib.h>

#include "policies/frame.h"
#include "policies/timer.h"

static size_t resident(const struct policy *policy)
{
    return policy->main.count + policy->trial.count;
}

static struct queue *queue_at(struct policy *policy, unsigned place)
{
    return place == PLACE_TRIAL ? &policy->trial : &policy->main;
}

static void adopt_capacity(struct policy *policy, size_t capacity)
{
    if (policy->limit && capacity > policy->limit)
        capacity = policy->limit;
    if (capacity == policy->capacity || policy->frame->ignores_capacity)
        return;
    const struct policy_frame *frame = policy->frame;
    policy->capacity = capacity;
    if (frame->trial_rule)
        queue_set_capacity(&policy->trial, capacity);
    queue_set_capacity(&policy->main,
                       frame->main_capacity ? frame->main_capacity(capacity) : capacity);
}

static void trim_ghosts(struct policy *policy)
{
    if (policy->frame->trim_ghosts)
        policy->frame->trim_ghosts(policy);
}

static void count_request(const struct policy *policy, struct policy_thread *thread)
{
    if (policy->counts_requests)
        timer_count_request(policy->host.clock, thread);
}

struct policy *policy_create(const struct policy_spec *spec, const struct policy_host *host)
{
    struct policy *policy = aligned_alloc(_Alignof(struct policy), sizeof *policy);
    if (!policy)
        return NULL;
    const struct policy_frame *frame = spec->frame;
    *policy = (struct policy){.frame = frame, .host = *host};
    policy->counts_requests = spec->rule->counts_requests;

    unsigned base = host->generation * NODE_GENERATION;
    bool started =
        queue_start(&policy->main, spec->rule, spec->value, &policy->host, base + PLACE_MAIN);
    if (started && frame->trial_rule)
        started = queue_start(&policy->trial, frame->trial_rule, frame->trial_value, &policy->host,
                              base + PLACE_TRIAL);
    if (started && frame->start)
        started = frame->start(policy);
    if (started)
        return policy;
    policy_destroy(policy);
    return NULL;
}

void policy_destroy(struct policy *policy)
{
    if (!policy)
        return;
    if (policy->own)
        policy->frame->stop(policy);
    queue_stop(&policy->main);
    queue_stop(&policy->trial);
    ghosts_clear(&policy->main_ghosts);
    ghosts_clear(&policy->trial_ghosts);
    free(policy);
}

void policy_set_capacity(struct policy *policy, size_t capacity)
{
    policy->limit = capacity;
    adopt_capacity(policy, capacity ? capacity : resident(policy));
}

struct policy_totals policy_totals(const struct policy *policy)
{
    const struct queue *main = &policy->main;
    return (struct policy_totals){
        .resident = resident(policy),
        .memory = sizeof *policy + policy->own_memory + main->rule->own_size + main->own_memory +
                  main->array.memory + lookahead_memory(&main->lookahead) +
                  lookahead_memory(&policy->trial.lookahead) + ghosts_memory(&policy->main_ghosts) +
                  ghosts_memory(&policy->trial_ghosts),
        .promotions = main->promotions,
        .visits = policy->victims + main->passed_over + policy->trial.passed_over,
    };
}

enum policy_followup policy_hit(struct policy *policy, struct policy_node *node,
                                uint64_t fingerprint, struct policy_thread *thread)
{
    count_request(policy, thread);
    unsigned place = node_place(node);
    struct queue *queue = queue_at(policy, place);
    /* While the host changes policies, a node may be in a queue that this one does not have. */
    if (place == NODE_NOWHERE || !queue->rule || !queue->rule->hit)
        return POLICY_DONE;
    return queue->rule->hit(queue, node, fingerprint, thread);
}

void policy_seek(const struct policy *policy, struct policy_node *node)
{
    if (policy->frame->seek && node_is_resident(node))
        policy->frame->seek(node);
}

void policy_promote(struct policy *policy, struct policy_node *node, uint64_t fingerprint,
                    struct policy_thread *thread)
{
    if (node_place(node) == PLACE_MAIN) {
        if (policy->main.rule->promote)
            policy->main.rule->promote(&policy->main, node, fingerprint);
    } else {
        frame_graduate(policy, node, thread);
    }
}

void policy_miss(struct policy *policy, uint64_t fingerprint)
{
    if (policy->frame->miss)
        policy->frame->miss(policy, fingerprint);
}

void policy_forget_prefix(struct policy *policy, unsigned prefix)
{
    if (policy->frame->forget_prefix)
        policy->frame->forget_prefix(policy, prefix);
}

struct policy_arrival policy_announce(struct policy *policy, uint64_t fingerprint,
                                      struct policy_thread *thread)
{
    count_request(policy, thread);
    const struct policy_frame *frame = policy->frame;
    unsigned ghost = frame->recall ? frame->recall(policy, fingerprint) : NODE_NOWHERE;
    return (struct policy_arrival){fingerprint, ghost, .weight = 1};
}

static bool enter_a_queue(struct policy *policy, struct policy_node *node,
                          const struct policy_arrival *arrival, struct policy_thread *thread)
{
    struct queue *queue = &policy->main;
    if (policy->frame->trial_rule) {
        if (arrival && arrival->ghost)
            queue_tick(&policy->trial); /* a trial is timed by all arrivals */
        else
            queue = &policy->trial;
    }
    return queue_insert(queue, node, thread);
}

bool policy_insert(struct policy *policy, struct policy_node *node,
                   const struct policy_arrival *arrival, struct policy_thread *thread)
{
    if (policy->frame->insert) {
        policy->frame->insert(policy, node, arrival ? arrival : &(struct policy_arrival){0},
                              thread);
    } else if (!enter_a_queue(policy, node, arrival, thread)) {
        node_set_place(node, NODE_NOWHERE);
        return false;
    }
    if (resident(policy) > policy->capacity)
        adopt_capacity(policy, resident(policy));
    trim_ghosts(policy);
    return true;
}

struct policy_node *policy_victim(struct policy *policy, const struct policy_arrival *arrival,
                                  struct policy_thread *thread)
{
    if (!resident(policy))
        return NULL;
    adopt_capacity(policy, resident(policy));
    policy->victims++;
    lookahead_prepare(&policy->main.lookahead, policy->main.count);
    lookahead_prepare(&policy->trial.lookahead, policy->trial.count);
    return policy->frame->victim(policy, arrival ? arrival->ghost : NODE_NOWHERE, thread);
}

void policy_set_aside(struct policy *policy, struct policy_node *victim)
{
    queue_detach(queue_at(policy, node_place(victim)), victim);
}

static bool leaves_ghost(const struct policy *policy, const struct policy_node *victim)
{
    return node_place(victim) == PLACE_TRIAL || policy->frame->remembers_main;
}

void policy_evict_set_aside(struct policy *policy, struct policy_node *victim,
                            const struct policy_arrival *arrival, uint64_t fingerprint)
{
    if (policy->frame->leave_ghost)
        policy->frame->leave_ghost(policy, victim, fingerprint);
    else if (leaves_ghost(policy, victim))
        ghosts_add(node_place(victim) == PLACE_TRIAL ? &policy->trial_ghosts : &policy->main_ghosts,
                   fingerprint);
    node_set_place(victim, NODE_NOWHERE);
    if (!arrival && !policy->limit)
        adopt_capacity(policy, resident(policy));
    trim_ghosts(policy);
}

void policy_evict(struct policy *policy, struct policy_node *victim,
                  const struct policy_arrival *arrival)
{
    const struct policy_host *host = &policy->host;
    uint64_t fingerprint =
        leaves_ghost(policy, victim) ? host->fingerprint(host->context, victim) : 0;
    policy_set_aside(policy, victim);
    policy_evict_set_aside(policy, victim, arrival, fingerprint);
}

void policy_put_back(struct policy *policy, struct policy_node *victim)
{
    struct queue *queue = queue_at(policy, node_place(victim));
    if (queue->rule->layout->put_back(queue, victim))
        queue->count++;
    else
        node_set_place(victim, NODE_NOWHERE);
}

struct policy_node *policy_upcoming(const struct policy *policy)
{
    const struct queue *queue = policy->trial.count ? &policy->trial : &policy->main;
    return queue->rule->layout->front(queue);
}

void policy_remove(struct policy *policy, struct policy_node *node)
{
    if (policy->frame->note_removal)
        policy->frame->note_removal(policy, node);
    policy_set_aside(policy, node);
    node_set_place(node, NODE_NOWHERE);
    if (!policy->limit)
        adopt_capacity(policy, resident(policy));
    trim_ghosts(policy);
}

void policy_replace(struct policy *policy, struct policy_node *stale, struct policy_node *fresh)
{
    struct queue *queue = queue_at(policy, node_place(stale));
    node_set_state(fresh, node_state(stale));
    queue->rule->layout->replace(queue, stale, fresh);
    node_set_place(stale, NODE_NOWHERE);
}

void policy_reweigh(struct policy *policy, struct policy_node *node, size_t weight)
{
    if (policy->frame->reweigh)
        policy->frame->reweigh(queue_at(policy, node_place(node)), node, weight);
}

bool policy_orders_by_deadline(const struct policy *policy)
{
    return policy->main.rule->by_deadline;
}

void policy_walk(const struct policy *policy, void (*visit)(void *context, struct policy_node *),
                 void *context)
{
    if (policy->trial.rule)
        policy->trial.rule->layout->walk(&policy->trial, visit, context);
    policy->main.rule->layout->walk(&policy->main, visit, context);
}

bool policy_would_spare(struct policy *policy, const struct policy_node *node)
{
    return node_state(node) & queue_at(policy, node_place(node))->rule->credit_bits;
}
