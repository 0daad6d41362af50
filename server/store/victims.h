/* Takes the next keys to be evicted out of a shard, and locks their stripes. */
#pragma once

#include "server/store/shards.h"
#include "server/store/stripes.h"

/* An item that has left its policy and is still in the table. */
struct victim {
    struct item *item;
    uint64_t hash;
    enum lock_result locked;
};

enum {
    MAX_VICTIMS = 16
};

struct victims {
    size_t count;
    size_t dismissed; /* keys that may no longer be evicted, and have left their policy instead */
    struct victim list[MAX_VICTIMS];
};

/*
 * Takes up to `most`, and no more once they come to `bytes`. `admission` may be NULL. Finds none if
 * other threads hold all that are near their turn: no key goes early because another is busy.
 * Unlock their stripes only after removing all of them, since two may share one.
 */
void victims_take(const struct admission *admission, size_t most, size_t bytes,
                  struct victims *victims);
