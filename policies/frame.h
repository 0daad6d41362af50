/*
 * A policy is a frame around one or two queues. The main queue follows the rule that the user
 * chose. A frame may make new keys prove themselves in a trial queue first, and keep ghosts of its
 * victims.
 */
#pragma once

#include "policies/ghosts.h"
#include "policies/queue.h"

/* A node's place, and the `ghost` of an arrival that was last evicted from there. */
enum {
    PLACE_MAIN = NODE_NOWHERE + 1,
    PLACE_TRIAL
};

struct policy {
    const struct policy_frame *frame;
    struct policy_host host;
    bool counts_requests;
    struct queue main, trial;

    size_t limit;    /* as set by the host, or 0 */
    size_t capacity; /* in effect */
    struct ghosts main_ghosts, trial_ghosts;
    double trial_target; /* for a frame that adapts */
    void *own;
    size_t own_memory;
    uint64_t victims;
};

/* Only `victim` is required. A key with a ghost skips the trial. */
struct policy_frame {
    const char *name;
    const struct policy_rule *main_rule, *trial_rule;
    double main_value; /* if not 0, the user cannot choose one */
    double trial_value;
    bool takes_rules; /* NAME+RULE replaces main_rule */

    size_t (*main_capacity)(size_t capacity);
    /* Takes a key's ghost, if it has one, and returns the place that it was evicted from. */
    unsigned (*recall)(struct policy *policy, uint64_t fingerprint);
    /* The policy is not empty. */
    struct policy_node *(*victim)(struct policy *policy, unsigned ghost,
                                  struct policy_thread *thread);
    bool remembers_main;   /* victims of the main queue leave ghosts too */
    bool ignores_capacity; /* so its queues need not be told of each change */
    /* Runs after the number of nodes or of ghosts has changed. */
    void (*trim_ghosts)(struct policy *policy);

    /* For a frame that keeps its own state at policy->own, and its ghosts in the host's table. */
    bool (*start)(struct policy *policy);
    void (*stop)(struct policy *policy);
    void (*insert)(struct policy *policy, struct policy_node *node,
                   const struct policy_arrival *arrival, const struct policy_thread *thread);
    void (*reweigh)(struct queue *queue, struct policy_node *node, size_t weight);
    void (*leave_ghost)(struct policy *policy, const struct policy_node *victim,
                        uint64_t fingerprint);

    /* For a frame that learns from what becomes of keys. */
    void (*seek)(struct policy_node *node);
    void (*miss)(struct policy *policy, uint64_t fingerprint);
    void (*note_removal)(struct policy *policy, const struct policy_node *node);
    void (*forget_prefix)(struct policy *policy, unsigned prefix);
};

/* Moves a node from the trial queue to the main one, which is not a promotion. */
void frame_graduate(struct policy *policy, struct policy_node *node, struct policy_thread *thread);
/* The `recall` of a frame that only remembers failed trials. */
unsigned frame_recall_trial(struct policy *policy, uint64_t fingerprint);
