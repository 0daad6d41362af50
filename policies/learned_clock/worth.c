#include "policies/learned_clock/worth.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

/* What each age is taken to be worth, as a share of the one before it. */
#define AGEING 0.75
/*
 * About one new key in a thousand is mistaken for a ghost. Where nothing is read, those false hits
 * would decide between the ages. So a lower rate than this counts for nothing, and recency decides.
 */
#define NOISE_RATE 0.0008

/* Stops short of the denormal numbers, which are slow. */
static double fade(double evidence, double kept)
{
    return evidence >= 1e-9 ? evidence * kept : 0;
}

/*
 * Each cell begins with a few assumed hits. With no evidence, a higher count is taken to be better,
 * and each age a little worse than the one before it, so the policy falls back on recency.
 */
static void estimate_rates(const struct worth_cell *cells, unsigned row, double *rates)
{
    double assumed_hits = 1 + row / 2.0, assumed_rate = assumed_hits / 4;
    for (unsigned column = 0; column < WORTH_COLUMNS; column++) {
        const struct worth_cell *cell = &cells[column];
        rates[column] = (cell->seen.hits + assumed_hits) * assumed_rate /
                        (cell->seen.laps * assumed_rate + assumed_hits);
        assumed_rate = rates[column] > 1e-12 ? rates[column] * AGEING : 1e-12;
    }
    double least = NOISE_RATE;
    for (unsigned column = 0; column < WORTH_COLUMNS; column++) {
        rates[column] = rates[column] > least ? rates[column] : least;
        least *= AGEING;
    }
}

/* The oldest first, since a key is worth keeping through a lean age if a richer one follows. */
static void refresh_row(struct worth_cell *cells, unsigned row, double kept)
{
    double rates[WORTH_COLUMNS], later_hits = 0, later_laps = 1;
    estimate_rates(cells, row, rates);
    for (unsigned column = WORTH_COLUMNS; column-- > 0;) {
        struct worth_cell *cell = &cells[column];
        double rate = rates[column], width = column ? 1U << (column - 1) : 1;
        double laps = width / (1 + rate * (width - 1)); /* the expected stay in this column */
        double hits = rate * laps;                      /* the chance that it ends in a hit */
        if (hits < 1 && later_hits * laps > hits * later_laps) {
            laps += (1 - hits) * later_laps;
            hits += (1 - hits) * later_hits;
        }
        *cell = (struct worth_cell){{fade(cell->seen.hits, kept), fade(cell->seen.laps, kept)},
                                    hits / laps};
        later_hits = hits;
        later_laps = laps;
    }
}

static void move_evidence(struct worth_evidence *to, struct worth_evidence *from)
{
    to->hits += from->hits;
    to->laps += from->laps;
    *from = (struct worth_evidence){0};
}

/* If another policy has the pool just now, this one's evidence can wait for the next time. */
static void refresh_with_pool(struct worth_table *table, struct pooled_table *pooled, double kept)
{
    if (atomic_flag_test_and_set(&pooled->is_taken))
        return;
    if (atomic_exchange(&pooled->is_obsolete, false))
        memset(pooled->evidence, 0, sizeof pooled->evidence);
    for (unsigned row = 0; row < WORTH_ROWS; row++) {
        struct worth_cell *cells = table->cells[row];
        for (unsigned column = 0; column < WORTH_COLUMNS; column++)
            move_evidence(&cells[column].seen, &pooled->evidence[row][column]);
        refresh_row(cells, row, kept);
        for (unsigned column = 0; column < WORTH_COLUMNS; column++)
            move_evidence(&pooled->evidence[row][column], &cells[column].seen);
    }
    atomic_flag_clear(&pooled->is_taken);
}

static void refresh_alone(struct worth_table *table, double kept)
{
    for (unsigned row = 0; row < WORTH_ROWS; row++)
        refresh_row(table->cells[row], row, kept);
}

void worths_refresh(struct worths *worths, double kept)
{
    for (unsigned prefix = 0; prefix < POLICY_PREFIXES; prefix++) {
        struct worth_table *table = worths->by_prefix[prefix];
        if (table && worths->pool)
            refresh_with_pool(table, &worths->pool->by_prefix[prefix], kept);
        else if (table)
            refresh_alone(table, kept);
    }
}

void worths_start(struct worths *worths, struct worth_pool *pool, size_t *memory)
{
    *worths = (struct worths){.by_prefix[0] = &worths->of_others, .table_count = 1, .pool = pool};
    worths->memory = memory;
    refresh_alone(&worths->of_others, 1);
}

struct worth_table *worths_add_table(struct worths *worths, unsigned prefix)
{
    struct worth_table *table = calloc(1, sizeof *table);
    if (!table)
        return &worths->of_others;
    refresh_alone(table, 1);
    if (worths->pool)
        refresh_with_pool(table, &worths->pool->by_prefix[prefix], 1);
    worths->table_count++;
    *worths->memory += sizeof *table;
    return worths->by_prefix[prefix] = table;
}

static void drop_table(struct worths *worths, unsigned prefix)
{
    assert(prefix != 0);
    if (!worths->by_prefix[prefix])
        return;
    free(worths->by_prefix[prefix]);
    worths->by_prefix[prefix] = NULL;
    worths->table_count--;
    *worths->memory -= sizeof(struct worth_table);
}

void worths_release(struct worths *worths)
{
    for (unsigned prefix = 1; prefix < POLICY_PREFIXES; prefix++)
        drop_table(worths, prefix);
}

void worths_forget(struct worths *worths, unsigned prefix)
{
    drop_table(worths, prefix);
    if (worths->pool)
        worths->pool->by_prefix[prefix].is_obsolete = true;
}
