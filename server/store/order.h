/* Every key of the store, in the order that they would be evicted. */
#pragma once

#include "server/store/database.h"

/*
 * In a roaming transaction, brings the policies to a stop as well as the keys: a lock-free hit may
 * otherwise still be moving one. Until the thaw, the only store calls allowed are those that read.
 */
void order_freeze(void);
void order_thaw(void);

/* Says whether the keys that this thread adds come in that order, as from a snapshot. */
void order_set_restoring(bool is_restoring);

/*
 * Visits the live items of every database, the coldest first, and last those that cannot be
 * evicted. It takes no lock, so it also works in a child that was forked while the order was
 * frozen. Returns false, having visited nothing, if memory ran out.
 */
bool order_walk(void (*visit)(void *context, unsigned db, const struct item *item), void *context);
