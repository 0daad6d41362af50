/* Whole databases. Unless said otherwise, a call needs a roaming transaction. */
#pragma once

#include "server/store/table.h"

/* Needs only a batch, and may then be a moment out of date. */
struct table_totals database_totals(unsigned db);
/* Needs only a batch, like the last. Has no effect, and counts a key that expired unnoticed. */
bool database_contains(const struct key *key);

/* Stops every other thread's transactions until this one ends. The calls below do so as needed. */
void database_lock_all(void);
size_t database_size(unsigned db);

/* The keys vanish at once. Their memory returns in the background, or in database_drain(). */
void database_flush(unsigned db);
void database_drain(void);
void database_swap(unsigned db, unsigned other);

/* A visitor sees live items, with their stripe held, and must not call the store. */
typedef void database_visitor(void *context, struct item *item);

void database_each(unsigned db, database_visitor *visit, void *context);
/*
 * Visits about `count` items from `cursor` on, and returns the next cursor, or 0 at the end. A key
 * that is present throughout is visited exactly once. Also works in a transaction with no keys.
 */
uint64_t database_scan(unsigned db, uint64_t cursor, size_t count, database_visitor *visit,
                       void *context);
/* NULL if the database is empty. */
struct item *database_random_item(unsigned db);
