#include "policies/learned_clock/ring.h"

#include "policies/list.h"

unsigned weight_pack(size_t weight)
{
    union weight_float exact = {(float)(weight == 0          ? 1
                                        : weight < INT32_MAX ? (int)weight
                                                             : INT32_MAX)};
    return ((exact.bits + (1U << (WEIGHT_LOST_BITS - 1))) >> WEIGHT_LOST_BITS) - WEIGHT_ONE;
}

static double weight_of(const struct policy_node *node)
{
    return weight_unpack(entry_of(node).weight);
}

static void adjust(struct queue *queue, double change)
{
    struct ring_weights *weights = queue->own;
    weights->total = weights->total + change > 0 ? weights->total + change : 0;
}

/* `count` is the number of nodes that the queue is about to have. */
static void recount_if_turned_over(struct ring_weights *weights, size_t count)
{
    if (weights->recent_count < count)
        return;
    double mean = count ? weights->recent / (double)weights->recent_count : 0;
    *weights = (struct ring_weights){.total = mean * (double)count};
}

static void count_as_recent(struct queue *queue, const struct policy_node *node, size_t count)
{
    struct ring_weights *weights = queue->own;
    weights->recent += weight_of(node);
    weights->recent_count++;
    recount_if_turned_over(weights, count);
}

static bool add(struct queue *queue, struct policy_node *node)
{
    list_add_behind_hand(queue, node);
    adjust(queue, weight_of(node));
    count_as_recent(queue, node, queue->count + 1);
    return true;
}

static void take_out(struct queue *queue, struct policy_node *node)
{
    list_remove(queue, node);
    adjust(queue, -weight_of(node));
    recount_if_turned_over(queue->own, queue->count - 1);
}

static bool put_back(struct queue *queue, struct policy_node *node)
{
    adjust(queue, weight_of(node));
    return list_put_back(queue, node);
}

void ring_pass(struct queue *queue)
{
    count_as_recent(queue, list_front(queue), queue->count);
    list_advance_hand(queue);
}

void ring_reweigh(struct queue *queue, struct policy_node *node, size_t weight)
{
    struct entry entry = entry_of(node);
    unsigned packed = weight_pack(weight);
    adjust(queue, weight_unpack(packed) - weight_unpack(entry.weight));
    entry.weight = packed;
    entry_store(node, entry);
}

const struct queue_layout ring_layout = {
    .add = add,
    .remove = take_out,
    .replace = list_replace,
    .put_back = put_back,
    .front = list_front,
    .walk = list_walk,
};
