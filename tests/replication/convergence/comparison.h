/* Tells whether a replica holds what its primary does, while keys and fields go on expiring. */
#pragma once

#include "tests/differential/peer.h"
#include "tests/support/replication.h"

enum {
    COMPARED_DATABASES = 3
};

struct comparison {
    struct peer primary, replica;
    enum node_kind primary_kind, replica_kind;
    struct arena arena;
    struct buffer difference; /* in words */
    const char *culprit;      /* the key that differs */
};

/* A lazycache replica must allow DEBUG. */
void comparison_open(struct comparison *comparison, const struct server *primary,
                     enum node_kind primary_kind, const struct server *replica,
                     enum node_kind replica_kind);
void comparison_close(struct comparison *comparison);

/* Compares keys, values, deadlines and functions. No client may write meanwhile. */
bool comparison_agrees(struct comparison *comparison);
