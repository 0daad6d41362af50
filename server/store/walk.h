/*
 * A visit to every item, in short steps that any thread may take. Where the walk stands in a stripe
 * is guarded by that stripe, so no thread owns a part of it between steps. An item that is there
 * from the start to the end is met, and may take several steps. A zeroed walk is over.
 *
 *     if (walk_begin_step(&walk, &step)) {
 *         while (there is time && (item = walk_item(&step, &cursor)))
 *             walk_advance(&step, visit(item, cursor));
 *         walk_end_step(&step);
 *     }
 */
#pragma once

#include "server/store/keyspace.h"
#include "server/store/stripes.h"

enum {
    WALK_KEYSPACE_WORDS = MAX_KEYSPACES / 64,
    WALK_MOST_LISTED = 64
};

struct walk_place {
    unsigned keyspace_id;
    uint64_t rank;   /* of the next item: its hash, turned so that the table is in that order */
    uint64_t cursor; /* within the item of just that rank */
};

struct walk {
    _Atomic unsigned stripes_left, turn;
    _Atomic bool is_unfinished[STRIPE_COUNT];
    struct walk_place places[STRIPE_COUNT];
    /* A bit for each keyspace that had keys at the start: in many stripes, or in just these. */
    uint64_t widespread[WALK_KEYSPACE_WORDS], present[WALK_KEYSPACE_WORDS][STRIPE_COUNT];
    unsigned word_count;
};

struct walk_step {
    struct walk *walk;
    unsigned stripe;
    enum lock_result locked;
    struct walk_place place, after_list;
    size_t next, count;
    struct walk_entry {
        struct item *item;
        uint64_t rank;
    } list[WALK_MOST_LISTED];
};

/* The last walk must be over, and one thread at a time may start one. Needs a read section. */
void walk_start(struct walk *walk);
bool walk_is_running(const struct walk *walk);

/* Locks a stripe that has items left, if need be. False if none is free. Needs a read section. */
bool walk_begin_step(struct walk *walk, struct walk_step *step);
/* NULL at the stripe's end. An item may be replaced once it is passed, but none added or removed.
 */
struct item *walk_item(struct walk_step *step, uint64_t *cursor);
/* Passes the item if `cursor` is 0. Otherwise it comes again, with that cursor. */
void walk_advance(struct walk_step *step, uint64_t cursor);
void walk_end_step(struct walk_step *step);
