/*
 * What became of keys, by their count of hits and their age in laps of the hand, and so what such a
 * key is worth keeping. Rows and columns go by the bit lengths of the two.
 */
#pragma once

enum {
    MAX_COUNT = 63,
    WORTH_ROWS = 7,
    WORTH_COLUMNS = 11
};

struct worth_cell {
    double hits;  /* laps in which such a key was used */
    double laps;  /* laps for which such keys were watched, resident or as ghosts */
    double worth; /* hits to expect for each lap that one is kept */
};

struct worth_table {
    struct worth_cell cells[WORTH_ROWS][WORTH_COLUMNS];
};

static inline unsigned bit_length(unsigned number)
{
    return 31 - (unsigned)__builtin_clz(2 * number + 1);
}

static inline struct worth_cell *worth_cell(struct worth_table *table, unsigned count, unsigned age)
{
    unsigned column = bit_length(age);
    return &table->cells[bit_length(count)][column < WORTH_COLUMNS ? column : WORTH_COLUMNS - 1];
}

/* A count fades over the gap before a hit, so that it comes to measure a rate. */
static inline unsigned count_after_hit(unsigned count, unsigned age)
{
    unsigned span = 64 + age, raised = (count * 64 + span / 2) / span + 2;
    return raised < MAX_COUNT ? raised : MAX_COUNT;
}

/* Works out each cell's worth, and then keeps only the share `memory` of its evidence. */
void worth_refresh(struct worth_table *table, double memory);
