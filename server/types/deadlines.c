#include "server/types/deadlines.h"

#include <math.h>

#include "server/types/collection_editing.h"

static struct object *object_of(const struct deadlines *deadlines)
{
    return &deadlines->order->collection.object;
}

int64_t deadlines_get(const struct deadlines *deadlines, struct bytes member)
{
    struct element element;
    return deadlines->order && collection_find(&deadlines->order->collection, member, &element)
               ? (int64_t)element.score
               : NO_DEADLINE;
}

size_t deadlines_count_due(const struct deadlines *deadlines, int64_t now)
{
    if (deadlines->earliest >= now)
        return 0;
    struct score_bound from = {.score = -INFINITY}, to = {(double)now, .exclusive = true};
    return zset_range_by_score(deadlines->order, from, to).count;
}

void deadlines_destroy(struct deadlines *deadlines)
{
    if (deadlines->order)
        zset_type.destroy(object_of(deadlines));
    *deadlines = NO_DEADLINES;
}

/* After a change. The sorted set's `charged` is how much of it the owner has counted. */
static void settle(struct deadlines *deadlines, struct object *owner)
{
    struct object *order = object_of(deadlines);
    owner->bytes -= order->charged;
    if (collection_count(&deadlines->order->collection) == 0) {
        deadlines_destroy(deadlines);
        return;
    }
    order->charged = order->bytes;
    owner->bytes += order->charged;

    struct zset_iterator iterator = zset_iterate(deadlines->order, (struct range){0, 1}, false);
    struct element first;
    zset_next(&iterator, &first);
    deadlines->earliest = (int64_t)first.score;
}

void deadlines_set(struct deadlines *deadlines, struct object *owner, struct bytes member,
                   int64_t deadline)
{
    if (!deadlines->order)
        deadlines->order = zset_create();
    zset_add(deadlines->order, member, (double)deadline);
    settle(deadlines, owner);
}

bool deadlines_remove(struct deadlines *deadlines, struct object *owner, struct bytes member)
{
    if (!deadlines->order || !zset_remove(deadlines->order, member))
        return false;
    settle(deadlines, owner);
    return true;
}

void deadlines_expire(struct deadlines *deadlines, struct collection *owner, size_t count)
{
    struct range due = {0, count};
    struct zset_iterator iterator = zset_iterate(deadlines->order, due, false);
    for (struct element element; zset_next(&iterator, &element);)
        collection_remove(owner, element.member);
    zset_remove_range(deadlines->order, due);
    settle(deadlines, &owner->object);
}

struct deadlines deadlines_copy(const struct deadlines *deadlines, struct object *owner)
{
    struct deadlines copy = NO_DEADLINES;
    if (deadlines->order) {
        copy.order = (struct zset *)zset_type.copy(object_of(deadlines));
        settle(&copy, owner);
    }
    return copy;
}

static void move_order(void *context, void *order, size_t size)
{
    struct deadlines *deadlines = context;
    deadlines->order = defrag_move(order, size);
    zset_type.moved(object_of(deadlines));
}

uint64_t deadlines_defrag(struct deadlines *deadlines, uint64_t cursor, struct defrag *defrag)
{
    if (!deadlines->order)
        return 0;
    cursor = zset_type.defrag(object_of(deadlines), cursor, defrag);
    if (cursor == 0)
        defrag_offer(defrag, deadlines->order, zset_type.size, move_order, deadlines);
    return cursor;
}
