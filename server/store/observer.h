/* Tells the layer above of what happens to keys without a command's asking for it. */
#pragma once

#include "server/store/key.h"

struct object;

enum key_event {
    KEY_ADDED,
    KEY_MISSED,
    KEY_EXPIRED,
    KEY_EVICTED,
    KEY_PARTS_EXPIRED,
    KEY_EMPTIED /* by that, and so deleted */
};

/*
 * Set before threads start, or left NULL. It runs under the key's stripe, except for a miss, and
 * must not call the store.
 */
extern void (*store_observer)(const struct key *key, enum key_event event);
/* The same, just before the `count` parts that expire first are removed, unless they are all. */
extern void (*store_parts_observer)(const struct key *key, const struct object *object,
                                    size_t count);
