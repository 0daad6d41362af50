#include "server/config/spelling.h"

#include <ctype.h>

#include "server/config/directive.h"

enum {
    LONGEST_NAME = 63,
    LETTERS_PER_MISTAKE = 4
};

static bool same_letter(char a, char b)
{
    return (a == '_' ? '-' : tolower((unsigned char)a)) == (b == '_' ? '-' : b);
}

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* How many letters must be added, dropped, replaced or swapped with the next. */
static size_t edit_distance(struct bytes typed, struct bytes name)
{
    uint8_t edits[LONGEST_NAME + 1][LONGEST_NAME + 1];
    for (size_t i = 0; i <= typed.length; i++) {
        for (size_t j = 0; j <= name.length; j++) {
            size_t best = i + j;
            if (i > 0 && j > 0)
                best = least(least(edits[i - 1][j], edits[i][j - 1]) + 1,
                             (size_t)edits[i - 1][j - 1] +
                                 !same_letter(typed.data[i - 1], name.data[j - 1]));
            if (i > 1 && j > 1 && same_letter(typed.data[i - 1], name.data[j - 2]) &&
                same_letter(typed.data[i - 2], name.data[j - 1]))
                best = least(best, (size_t)edits[i - 2][j - 2] + 1);
            edits[i][j] = (uint8_t)best;
        }
    }
    return edits[typed.length][name.length];
}

struct candidate {
    const char *name;
    size_t distance;
};

static void consider(struct candidate *best, struct bytes typed, const char *name)
{
    struct bytes known = bytes_truncate(bytes_of(name), LONGEST_NAME);
    if (typed.length >= known.length + best->distance ||
        known.length >= typed.length + best->distance)
        return; /* the lengths alone differ by too much */
    size_t distance = edit_distance(typed, known);
    if (distance < best->distance)
        *best = (struct candidate){name, distance};
}

const char *spelling_nearest(struct bytes name)
{
    if (name.length > LONGEST_NAME)
        return NULL;
    size_t most_mistakes = (name.length + LETTERS_PER_MISTAKE - 1) / LETTERS_PER_MISTAKE;
    struct candidate best = {NULL, most_mistakes + 1};
    for (const struct directive_table *table = directive_tables; table->title; table++) {
        for (const struct directive *row = table->rows; row->name; row++) {
            consider(&best, name, row->name);
            if (row->alias)
                consider(&best, name, row->alias);
        }
    }
    return best.name;
}
