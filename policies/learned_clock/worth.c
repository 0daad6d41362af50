#include "policies/learned_clock/worth.h"

/* Stops short of the denormal numbers, which are slow. */
static double fade(double evidence, double memory)
{
    return evidence >= 1e-9 ? evidence * memory : 0;
}

/* With no evidence, worth rises with the count and falls with the age. */
static double hit_rate(const struct worth_cell *cell, unsigned row, unsigned column)
{
    return (cell->hits + 1 + row / 2.0) / (cell->laps + (4U << column));
}

/* The oldest first, since a key is worth keeping through a lean age if a richer one follows. */
static void refresh_row(struct worth_cell *cells, unsigned row, double memory)
{
    double later_hits = 0, later_laps = 1;
    for (unsigned column = WORTH_COLUMNS; column-- > 0;) {
        struct worth_cell *cell = &cells[column];
        double rate = hit_rate(cell, row, column), width = column ? 1U << (column - 1) : 1;
        double laps = width / (1 + rate * (width - 1)); /* the expected stay in this column */
        double hits = rate * laps;                      /* the chance that it ends in a hit */
        if (hits < 1 && later_hits * laps > hits * later_laps) {
            laps += (1 - hits) * later_laps;
            hits += (1 - hits) * later_hits;
        }
        *cell =
            (struct worth_cell){fade(cell->hits, memory), fade(cell->laps, memory), hits / laps};
        later_hits = hits;
        later_laps = laps;
    }
}

void worth_refresh(struct worth_table *table, double memory)
{
    for (unsigned row = 0; row < WORTH_ROWS; row++)
        refresh_row(table->cells[row], row, memory);
}
