/*
 * Evicts the least frequently used node of a sample. Frequency is what Redis documents: an 8-bit
 * counter that is ever less likely to rise, and that falls by one for each idle decay period.
 */
#include "policies/array.h"
#include "policies/chance.h"
#include "policies/policy.h"
#include "policies/registry.h"
#include "policies/stamp.h"

/* The state is the minute of the last use, above the counter. */
enum {
    COUNTER_BITS = 8,
    MINUTE_BITS = 32 - COUNTER_BITS,
    MAX_FREQUENCY = (1 << COUNTER_BITS) - 1,
    FIRST_FREQUENCY = POLICY_LFU_FIRST_FREQUENCY,
    SAMPLES = 16,
};

static uint32_t state_for(unsigned frequency, const struct policy_thread *thread)
{
    return thread->minutes << COUNTER_BITS |
           (frequency < MAX_FREQUENCY ? frequency : MAX_FREQUENCY);
}

unsigned policy_lfu_frequency(const struct policy_node *node, const struct policy_thread *thread)
{
    uint32_t state = node_state(node), frequency = state & MAX_FREQUENCY;
    uint32_t idle = stamp_elapsed(thread->minutes, state >> COUNTER_BITS, MINUTE_BITS);
    uint32_t decay = idle && thread->lfu_decay_minutes ? idle / thread->lfu_decay_minutes : 0;
    return frequency > decay ? frequency - decay : 0;
}

void policy_lfu_set_frequency(struct policy_node *node, unsigned frequency,
                              const struct policy_thread *thread)
{
    node_change_state(node, state_for(frequency, thread));
}

static uint32_t admit(struct queue *queue, struct policy_thread *thread)
{
    (void)queue;
    return state_for(FIRST_FREQUENCY, thread);
}

static enum policy_followup hit(struct queue *queue, struct policy_node *node, uint64_t fingerprint,
                                struct policy_thread *thread)
{
    (void)queue, (void)fingerprint;
    unsigned frequency = policy_lfu_frequency(node, thread);
    double earned = frequency > FIRST_FREQUENCY ? frequency - FIRST_FREQUENCY : 0;
    bool rises = chance_fraction(&thread->random) * (earned * thread->lfu_log_factor + 1) < 1;
    policy_lfu_set_frequency(node, frequency + rises, thread);
    return POLICY_DONE;
}

static uint64_t rarity(const struct queue *queue, const struct policy_node *node,
                       const struct policy_thread *thread)
{
    (void)queue;
    return MAX_FREQUENCY - policy_lfu_frequency(node, thread);
}

static struct policy_node *victim(struct queue *queue, struct policy_thread *thread)
{
    return array_coldest_sample(queue, thread, rarity);
}

static const struct policy_rule lfu_rule = {
    .name = "lfu",
    .layout = &array_layout,
    .admit = admit,
    .hit = hit,
    .victim = victim,
};

struct policy_spec policy_spec_lfu(void)
{
    return (struct policy_spec){&single_frame, &lfu_rule, SAMPLES};
}

bool policy_is_lfu(const struct policy *policy)
{
    return policy->main.rule == &lfu_rule;
}
