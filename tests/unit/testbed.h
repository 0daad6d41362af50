/* The store with no network, for a case's own threads. Keys are numbers, in database 0. */
#pragma once

#include "server/store/control.h"
#include "server/store/store.h"

/* Attaches this thread, and opens a store that evicts any key by that policy. */
void testbed_open(const char *policy, size_t maxmemory, size_t maxkeys, unsigned shards);
void testbed_close(void);
/* Runs it on a new, attached thread, and waits for that. */
void testbed_on_thread(void (*run)(void *context), void *context);

/* Its name lasts until this thread's next call. */
struct key testbed_key(uint32_t number);

/* Each of these is a batch. */
void testbed_set(uint32_t number, size_t length, int64_t expires_at);
bool testbed_find(uint32_t number, enum access access);
void testbed_set_key(struct key key, size_t length, int64_t expires_at);
bool testbed_find_key(struct key key, enum access access);
/* Finds it and deletes it. */
bool testbed_take_key(struct key key, enum access access);
/* How many of the keys from `first` up to `end` exist. It is no use of them. */
size_t testbed_count(uint32_t first, uint32_t end);
