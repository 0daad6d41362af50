/*
 * The prefixes in force, and what has happened to the keys of each. Every thread matches keys
 * against a copy of its own, and counts in its own memory.
 */
#pragma once

#include "server/store/prefixes/prefix_set.h"

/* Lasts until this thread's next call here. */
const struct prefix_set *prefixes_current(void);
unsigned prefix_of(struct bytes key);
/* One thread at a time may. The counts of a number that has a new serial start again. */
void prefixes_publish(const struct prefix_set *set);

enum prefix_event {
    PREFIX_HIT,
    PREFIX_MISS,
    PREFIX_EVICTION,
    PREFIX_EVENTS
};

void prefix_count(struct bytes key, enum prefix_event event, int64_t times);
int64_t prefix_total(unsigned number, enum prefix_event event);
void prefixes_reset_counts(void);
