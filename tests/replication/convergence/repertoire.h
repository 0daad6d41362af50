/*
 * What a primary is sent: the differential tests' families, and the forms that those cannot have
 * because time, chance or other clients decide the outcome, or because Redis 7.0 lacks the command.
 */
#pragma once

#include "tests/differential/family.h"
#include "tests/support/replication.h"

/* In a request, stands for the port of the server that MIGRATE sends keys to. */
#define MIGRATION_PORT "migration-port"

enum {
    MAX_REPERTOIRE = 32
};

struct repertoire {
    size_t count;
    struct family families[MAX_REPERTOIRE];
    struct arena arena;
};

/* Every family that such a pair can run, each with short TTLs mixed in. */
void repertoire_init(struct repertoire *repertoire, enum node_kind primary, enum node_kind replica);
void repertoire_release(struct repertoire *repertoire);
