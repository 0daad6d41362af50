/*
 * When the members of a collection expire, for those that do: a sorted set beside it, with Unix
 * milliseconds for scores. A member is due once the time is past its deadline.
 */
#pragma once

#include "server/types/zset.h"

#define NO_DEADLINE INT64_MAX
/* In the year 4199, and well within what a score holds exactly. */
#define LATEST_DEADLINE ((INT64_C(1) << 46) - 1)

struct deadlines {
    struct zset *order; /* NULL while there are none */
    int64_t earliest;
};

#define NO_DEADLINES ((struct deadlines){NULL, NO_DEADLINE})

int64_t deadlines_get(const struct deadlines *deadlines, struct bytes member);
size_t deadlines_count_due(const struct deadlines *deadlines, int64_t now);

/* In these, `owner` is charged for the memory. */
void deadlines_set(struct deadlines *deadlines, struct object *owner, struct bytes member,
                   int64_t deadline);
/* Returns whether the member had one. */
bool deadlines_remove(struct deadlines *deadlines, struct object *owner, struct bytes member);
/* Removes the `count` members that expire first, from the owner too. There must be so many. */
void deadlines_expire(struct deadlines *deadlines, struct collection *owner, size_t count);
struct deadlines deadlines_copy(const struct deadlines *deadlines, struct object *owner);
void deadlines_destroy(struct deadlines *deadlines);

/* As a type's `defrag`. */
uint64_t deadlines_defrag(struct deadlines *deadlines, uint64_t cursor, struct defrag *defrag);
