/*
 * Keeps the prefixes in step with the traffic. It samples the keys that are written and missed, and
 * whichever thread adds to the sample reviews it now and then, in under a millisecond.
 *
 * A thread that calls here must hold no shard.
 */
#pragma once

#include "server/base/macros.h"
#include "server/store/key.h"

extern _Thread_local uint32_t discovery_keys_to_skip;
void discovery_take(struct bytes name, uint64_t hash);

/* For a key that is new, or that a read has missed. */
static inline void discovery_note(struct bytes name, uint64_t hash)
{
    if (UNLIKELY(discovery_keys_to_skip-- == 0))
        discovery_take(name, hash);
}

/* Reviews what has been sampled since the last time, unless another thread is at it. */
void discovery_catch_up(void);
/* These words are prefixes from now on, each with all of its keys. They must fit prefix_set.h. */
void discovery_name(struct bytes words);
