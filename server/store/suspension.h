/* Holds back the removal of keys that no command asks for. Times are monotonic microseconds. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* For CLIENT PAUSE: until then, only transactions expire or evict keys. */
void store_suspend_upkeep(int64_t until);
/* The same, for a moment, while those who are told of each removal catch up. */
void store_defer_upkeep(int64_t until);
bool store_upkeep_is_held_back(void);

/* For a replica, whose expired keys are hidden until its primary deletes them. See control.h. */
extern _Atomic bool expiry_is_suspended;

static inline bool store_keeps_expired(void)
{
    return atomic_load_explicit(&expiry_is_suspended, memory_order_relaxed);
}
