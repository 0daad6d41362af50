/*
 * What became of keys, by their count of hits and their age in laps of the hand, and so what such a
 * key is worth keeping. Rows and columns go by the bit lengths of the two. Each prefix has a table
 * of its own, since a session and a cached page of the same age have little in common.
 */
#pragma once

#include "policies/host.h"

enum {
    MAX_COUNT = 63,
    WORTH_ROWS = 7,
    WORTH_COLUMNS = 11
};

struct worth_evidence {
    double hits; /* laps in which such a key was used */
    double laps; /* laps for which such keys were watched, resident or as ghosts */
};

struct worth_cell {
    struct worth_evidence seen;
    double worth; /* hits to expect for each lap that such a key is kept */
};

struct worth_table {
    struct worth_cell cells[WORTH_ROWS][WORTH_COLUMNS];
};

/*
 * Where the policies of one cache pool their evidence, so that they learn as fast as one would.
 * Each gathers its own and brings it here as it refreshes its tables. Zeroed is empty.
 */
struct worth_pool {
    struct pooled_table {
        _Alignas(64) atomic_flag is_taken; /* guards `evidence` */
        _Atomic bool is_obsolete;
        struct worth_evidence evidence[WORTH_ROWS][WORTH_COLUMNS];
    } by_prefix[POLICY_PREFIXES];
};

struct worths {
    struct worth_table *by_prefix[POLICY_PREFIXES]; /* NULL until it is first needed */
    size_t table_count;
    struct worth_table of_others;
    struct worth_pool *pool; /* or NULL */
    size_t *memory;          /* a total that follows the tables' allocations */
};

void worths_start(struct worths *worths, struct worth_pool *pool, size_t *memory);
/* Frees all that was allocated. It may still be used. */
void worths_release(struct worths *worths);
/* The prefix starts again with no evidence. */
void worths_forget(struct worths *worths, unsigned prefix);
/* If memory has run out, the prefix shares the table of the others for now. */
struct worth_table *worths_add_table(struct worths *worths, unsigned prefix);
/* Works out each cell's worth, and then keeps only the share `kept` of its evidence. */
void worths_refresh(struct worths *worths, double kept);

static inline unsigned bit_length(unsigned number)
{
    return 31 - (unsigned)__builtin_clz(2 * number + 1);
}

static inline struct worth_cell *worth_cell(struct worths *worths, unsigned prefix, unsigned count,
                                            unsigned age)
{
    struct worth_table *table = worths->by_prefix[prefix];
    if (!table)
        table = worths_add_table(worths, prefix);
    unsigned column = bit_length(age);
    return &table->cells[bit_length(count)][column < WORTH_COLUMNS ? column : WORTH_COLUMNS - 1];
}

/* For a key whose watch has ended somewhere within a lap. */
static inline void worth_note_end(struct worth_cell *cell, bool was_wanted)
{
    cell->seen.hits += was_wanted;
    cell->seen.laps += 0.5;
}

/* A count fades over the gap before a hit, so that it comes to measure a rate. */
static inline unsigned count_after_hit(unsigned count, unsigned age)
{
    unsigned span = 64 + age, raised = (count * 64 + span / 2) / span + 2;
    return raised < MAX_COUNT ? raised : MAX_COUNT;
}
