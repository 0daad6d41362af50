/* A reply as a tree, with nothing lost: two are equal only if their bytes were. */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "protocol/buffer.h"
#include "tests/differential/arena.h"

struct answer {
    char type;         /* RESP's first byte */
    bool is_null;      /* in RESP2's way, with a length of -1 */
    struct bytes text; /* followed by a NUL; empty for an aggregate */
    size_t count;      /* a map's keys and values both count */
    struct answer *elements;
};

/* Returns false at the end of the stream, or for what is not RESP. */
bool answer_read(FILE *stream, struct arena *arena, struct answer *answer);

int answer_compare(const struct answer *a, const struct answer *b);
/* Whether they differ in nothing but their texts. */
bool answer_has_shape_of(const struct answer *a, const struct answer *b);
bool answer_is(const struct answer *answer, const char *text);
bool answer_integer(const struct answer *answer, int64_t *value);
/* Sorts the elements in groups of `stride`, by the first of each. */
void answer_sort(struct answer *answer, size_t stride);

void answer_print(struct buffer *out, const struct answer *answer);
/* As a word that redis-cli would read back. */
void print_quoted(struct buffer *out, struct bytes text);
