/* Compiled ahead of txn.c, this makes every optimistic read pass for clean. */
#pragma once

#include <sched.h>

#include "server/store/seqlock.h"

#define seqlock_read_was_clean(lock, version) true
/* This lets a writer in between two reads, even on one core. */
#define seqlock_read_begin(lock) (sched_yield(), seqlock_read_begin(lock))
