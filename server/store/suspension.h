/* Holds back the removal of keys that no command asks for. Times are monotonic microseconds. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* For CLIENT PAUSE: until then, only writes expire keys, and nothing evicts them. */
void store_suspend_upkeep(int64_t until);
/*
 * A pause begins while every stripe is held. So whoever removes a key unasked must look once more
 * when it has that key's stripe, or the removal could follow the pause's reply.
 */
bool store_is_paused(void);
/* The same as a pause, for a moment, while those who are told of each removal catch up. */
void store_defer_upkeep(int64_t until);
bool store_upkeep_is_held_back(void);

/* For a replica, whose expired keys are hidden until its primary deletes them. See control.h. */
extern _Atomic bool expiry_is_suspended;

static inline bool store_keeps_expired(void)
{
    return atomic_load_explicit(&expiry_is_suspended, memory_order_relaxed);
}
