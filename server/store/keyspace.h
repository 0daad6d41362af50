/*
 * The table behind each database. Items name their keyspace rather than their database, so SWAPDB
 * and FLUSHDB only move pointers. A flushed keyspace lives on, unreachable, until it is drained.
 */
#pragma once

#include "server/store/table.h"

enum {
    KEYSPACE_FLUSHED = -1,
    MAX_KEYSPACES = 1 << KEYSPACE_ID_BITS,
    MAX_DATABASES = MAX_KEYSPACES / 2
};

struct keyspace {
    struct table table;
    unsigned id;
    _Atomic int db; /* changes only while every stripe is held */
};

/* A keyspace may be used under any stripe, or in a read section. These return NULL for none. */
struct keyspace *keyspace_of_db(unsigned db);
struct keyspace *keyspace_by_id(unsigned id);
unsigned keyspace_id_limit(void);

/* Makes the database's keyspace on first use. Needs a stripe. */
struct keyspace *keyspace_for_writing(unsigned db);

/* These need every stripe. */
void keyspace_swap(unsigned db, unsigned other);
void keyspace_flush(unsigned db);

unsigned keyspaces_flushed_count(void);
/* Frees a flushed keyspace that has no items left. False if another thread got there first. */
bool keyspace_retire(struct keyspace *keyspace);
