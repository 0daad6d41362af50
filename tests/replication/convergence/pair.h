/* A primary with its clients, and a replica that must come to hold the same whatever they do. */
#pragma once

#include "tests/replication/convergence/comparison.h"
#include "tests/replication/convergence/player.h"
#include "tests/replication/convergence/repertoire.h"

enum {
    PLAYERS = 6,
    /* For what should happen by chance, long before so many. */
    MOST_ROUNDS_TO_WAIT = 2000
};

struct pair {
    struct node primary, replica;
    enum node_kind primary_kind, replica_kind;
    struct repertoire repertoire;
    struct player players[PLAYERS];
    struct comparison comparison;
    uint64_t seed, random;
    int64_t attachments;
};

/* The replica does not follow yet. */
void pair_open(struct pair *pair, enum node_kind primary, enum node_kind replica);
void pair_attach(struct pair *pair);
/* Fails if a command has failed on the replica, or if it has synced unasked. */
void pair_close(struct pair *pair);

/* The theme picks a family and a database. A flush would hide what went before it. */
void pair_deal(struct pair *pair, struct player *player, size_t theme, bool may_flush);
/* Fails if the two differ, and shows what was last done to that key. */
void pair_check(struct pair *pair);

static inline bool pair_has_field_ttls(const struct pair *pair)
{
    return both_have_field_ttls(pair->primary_kind, pair->replica_kind);
}
