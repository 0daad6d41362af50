/*
 * What makes a command, a MULTI block or a script atomic. A thread works in batches, and runs one
 * transaction at a time inside a batch:
 *
 *     txn_begin_batch();
 *         txn_want(&a); txn_want(&b); txn_lock(); ... txn_end();
 *         txn_begin_optimistic(); ... if (!txn_end_optimistic()) do it again with locks;
 *     txn_end_batch();
 *
 * A batch is a read section, so it must not span a wait. A command that finds a large value steps
 * out of the section until it ends: it may then use only what its stripes or its own references
 * keep.
 */
#pragma once

#include "server/store/key.h"

/* Also reads the clock. */
void txn_begin_batch(void);
void txn_end_batch(void);

void txn_want(const struct key *key);
/* These two fail, and no transaction begins, only while a script that has overrun is in the way. */
bool txn_lock(void);
/* Lets the transaction use any key, declared or not. One thread roams at a time. */
bool txn_lock_and_roam(void);
/* Evicts for what the transaction added, or leaves that in arrears (eviction.h), and unlocks. */
void txn_end(void);
/* For a roaming transaction: evicts in full, and begins another with nobody roaming in between. */
void txn_end_and_roam_on(void);

/* Steps out of the read section, as finding a large value does. */
void txn_expect_long_command(void);
/* Between the steps of a transaction: frees what they unlinked, and rejoins the read section. */
void txn_end_step(void);

enum txn_restraint {
    TXN_NO_TOUCH = 1 << 0, /* the eviction policy hears of no lookup */
    TXN_KEEP_EXPIRED =
        1 << 1 /* an expired key is not found, but stays; so nothing may be written */
};

/* Applies to this thread's lookups under a lock. Returns the restraints that it replaces. */
unsigned txn_restrain(unsigned restraints);

enum {
    TXN_MAX_OPTIMISTIC_READS = 128
};

/*
 * An optimistic transaction takes no lock and writes nothing shared. It may only find keys and read
 * strings and TTLs, and what it reads may be torn. If its end returns false, it has had no effect
 * on the store, and whatever was made of those reads must be thrown away.
 */
void txn_begin_optimistic(void);
bool txn_end_optimistic(void);
