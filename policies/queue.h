/*
 * A queue is a set of nodes under one rule. The rule says what a hit does and who leaves next, and
 * its layout says how the nodes are kept: in a list, an array or a heap.
 */
#pragma once

#include "policies/deque.h"
#include "policies/lookahead.h"
#include "policies/parameter.h"

struct queue;

typedef void node_visitor(void *context, struct policy_node *node);

struct queue_layout {
    bool (*add)(struct queue *queue, struct policy_node *node);
    void (*remove)(struct queue *queue, struct policy_node *node);
    void (*replace)(struct queue *queue, struct policy_node *stale, struct policy_node *fresh);
    /* Undoes the removal of a victim. */
    bool (*put_back)(struct queue *queue, struct policy_node *node);
    /* The node at the end where victims are sought, or NULL. */
    struct policy_node *(*front)(const struct queue *queue);
    void (*walk)(const struct queue *queue, node_visitor *visit, void *context);
};

/* Any function may be NULL. Only `hit` runs without the lock. */
struct policy_rule {
    const char *name, *alias;
    struct parameter parameter;
    const struct queue_layout *layout;
    bool fits_frames;     /* it may order the frequent queue of arc and 2q */
    bool counts_requests; /* it reads the request clock */
    bool by_deadline;     /* its order depends on when nodes expire */
    uint32_t credit_bits; /* of a state: with any set, the node may outlast those behind it */
    size_t own_size;      /* of the zeroed block at queue->own */

    void (*start)(struct queue *queue);
    void (*stop)(struct queue *queue);
    void (*capacity_changed)(struct queue *queue);
    /* The state of a node that is entering; 0 without this. */
    uint32_t (*admit)(struct queue *queue, struct policy_thread *thread);
    enum policy_followup (*hit)(struct queue *queue, struct policy_node *node, uint64_t fingerprint,
                                struct policy_thread *thread);
    void (*promote)(struct queue *queue, struct policy_node *node, uint64_t fingerprint);
    /* The queue is not empty. Without this, the victim is the layout's front. */
    struct policy_node *(*victim)(struct queue *queue, struct policy_thread *thread);
};

struct queue {
    /* Fixed at the start. */
    const struct policy_rule *rule;
    const struct policy_host *host;
    double value;
    void *own;
    unsigned address; /* that of its nodes */

    /* Written under the lock and read by hits, so kept on a cache line apart. */
    _Alignas(64) _Atomic uint64_t clock; /* insertions so far */
    _Atomic uint64_t window;             /* value x capacity */

    /* Under the lock. */
    _Alignas(64) size_t count;
    size_t capacity;
    uint64_t promotions;
    uint64_t passed_over; /* nodes that a search for a victim looked at and left */
    size_t own_memory;
    struct policy_node *oldest, *newest; /* of a list */
    struct policy_node *hand;            /* where a list's search resumes; NULL for the oldest */
    struct lookahead lookahead;
    struct deque array;
};

enum {
    /* Having passed over this many nodes, a search for a victim takes the next, hit or not. */
    QUEUE_SEARCH_LIMIT = 4096
};

bool queue_start(struct queue *queue, const struct policy_rule *rule, double value,
                 const struct policy_host *host, unsigned address);
void queue_stop(struct queue *queue);
void queue_set_capacity(struct queue *queue, size_t capacity);
bool queue_insert(struct queue *queue, struct policy_node *node, struct policy_thread *thread);
/* queue_insert() for a node that has its state. */
bool queue_add(struct queue *queue, struct policy_node *node);
/* The node goes on looking resident, to threads without the lock. */
void queue_detach(struct queue *queue, struct policy_node *node);
/* The queue must not be empty. */
struct policy_node *queue_victim(struct queue *queue, struct policy_thread *thread);

static inline uint64_t queue_clock(const struct queue *queue)
{
    return atomic_load_explicit(&queue->clock, memory_order_relaxed);
}

static inline void queue_tick(struct queue *queue)
{
    atomic_store_explicit(&queue->clock, queue_clock(queue) + 1, memory_order_relaxed);
}

static inline uint64_t queue_window(const struct queue *queue)
{
    return atomic_load_explicit(&queue->window, memory_order_relaxed);
}
