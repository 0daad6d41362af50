#include "policies/timer.h"

enum {
    /* The miss ratio forgets half of its past when that is longer than both of these. */
    HISTORY_REQUESTS = 1 << 24,
    HISTORY_LIFETIMES = 4,
    /* A stamp spans at least 16 lifetimes before it wraps. */
    MAX_TICKS_PER_LIFETIME = 1 << (TIMER_TICK_BITS - 4),
    REVIEW_EVERY = 16, /* insertions */
};

static uint32_t stamp_of_now(const struct queue *queue, const struct policy_thread *thread)
{
    unsigned scale = timer_scale(queue->own);
    uint32_t ticks = (uint32_t)(timer_now(queue, thread) >> scale * TIMER_SHIFT_PER_SCALE);
    return (ticks << TIMER_SCALE_BITS | scale) << 1;
}

double timer_lifetime(const struct queue *queue, const struct policy_thread *thread)
{
    const struct timer *timer = queue->own;
    double misses = (double)(queue_clock(queue) - timer->since_insertion);
    double requests = (double)(timer_now(queue, thread) - timer->since_request);
    return requests > 0 ? (double)queue->capacity / (misses / requests) : 0;
}

static void forget_old_history(struct queue *queue, const struct policy_thread *thread)
{
    struct timer *timer = queue->own;
    uint64_t misses = queue_clock(queue) - timer->since_insertion;
    uint64_t requests = timer_now(queue, thread) - timer->since_request;
    if (requests > HISTORY_REQUESTS && misses > queue->capacity * HISTORY_LIFETIMES) {
        timer->since_insertion += misses / 2;
        timer->since_request += requests / 2;
    }
}

static void choose_scale(struct queue *queue, const struct policy_thread *thread)
{
    struct timer *timer = queue->own;
    double ticks = timer_lifetime(queue, thread);
    unsigned scale = 0;
    for (; ticks > MAX_TICKS_PER_LIFETIME && scale < TIMER_SCALES - 1; scale++)
        ticks /= 1 << TIMER_SHIFT_PER_SCALE;
    if (scale != timer_scale(timer)) {
        timer->abandoned[timer_scale(timer)] = timer_now(queue, thread);
        atomic_store_explicit(&timer->scale, scale, memory_order_relaxed);
    }
}

void timer_start(struct queue *queue)
{
    struct timer *timer = queue->own;
    timer->since_request = timer_now(queue, &(struct policy_thread){0});
}

uint32_t timer_admit(struct queue *queue, struct policy_thread *thread)
{
    if (queue_clock(queue) % REVIEW_EVERY == 0) {
        forget_old_history(queue, thread);
        choose_scale(queue, thread);
    }
    return stamp_of_now(queue, thread);
}

enum policy_followup timer_hit(struct queue *queue, struct policy_node *node, uint64_t fingerprint,
                               struct policy_thread *thread)
{
    (void)fingerprint;
    node_change_state(node, stamp_of_now(queue, thread) | STAMP_MARK);
    return POLICY_DONE;
}
