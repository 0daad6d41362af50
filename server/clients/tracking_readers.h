/*
 * Which clients have read each name, in any database, since it last changed. Reads are added and
 * changes announced under the key's stripe, so no change can fall between a read and its record.
 * Clients are known by id, so one that leaves has nothing to undo here.
 *
 * The table counts against maxmemory, so any thread that calls here must be attached to the store.
 */
#pragma once

#include "server/store/key.h"

extern _Atomic size_t readers_key_count;

void readers_add(const struct key *key, uint64_t id);
/* Tells the key's readers, and forgets them. `writer` is a client's id, or 0. */
void readers_invalidate(const struct key *key, uint64_t writer);
/* The same for a key chosen at random. Returns false if there is none. */
bool readers_drop_one(void);
/* Tells nobody. A large table is freed in the background. */
void readers_clear(void);
size_t readers_memory(void);
