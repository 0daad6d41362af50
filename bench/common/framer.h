/* Cuts a stream, split at any byte, into header lines, and steps over the bodies between them. */
#pragma once

#include "protocol/bytes.h"
#include "server/base/macros.h"

struct framer {
    size_t body;    /* Bytes to step over before the next line. */
    size_t carried; /* The start of a line that the last input did not finish. */
    char carry[512];
};

static inline void framer_consume(struct bytes *input, size_t count)
{
    input->data += count;
    input->length -= count;
}

/* Returns whether the body, if there was one, has ended. */
static inline bool framer_skip_body(struct framer *framer, struct bytes *input)
{
    size_t count = bytes_truncate(*input, framer->body).length;
    framer_consume(input, count);
    framer->body -= count;
    return !framer->body;
}

/*
 * Takes the next line, with its line ending, or returns false when the input has run out. A line
 * that was split, and is longer than `carry`, loses its end.
 */
static inline bool framer_next_line(struct framer *framer, struct bytes *input, struct bytes *line)
{
    /* Headers are so short that this beats memchr(). */
    size_t length = 0;
    while (length < input->length && input->data[length] != '\n')
        length++;
    bool ended = length < input->length;
    *line = (struct bytes){input->data, length + ended};
    framer_consume(input, line->length);
    if (LIKELY(ended && !framer->carried))
        return true;

    struct bytes part = bytes_truncate(*line, sizeof framer->carry - framer->carried);
    memcpy(framer->carry + framer->carried, part.data, part.length);
    *line = (struct bytes){framer->carry, framer->carried + part.length};
    framer->carried = ended ? 0 : line->length;
    return ended;
}

/* Reads the digits from `start` on. Returns false unless there are 1 to 10 of them, then a CR. */
static inline bool framer_parse_count(struct bytes line, size_t start, size_t *count)
{
    size_t end = start, value = 0;
    for (; end < line.length && line.data[end] >= '0' && line.data[end] <= '9'; end++)
        value = value * 10 + (size_t)(line.data[end] - '0');
    *count = value;
    return end > start && end - start <= 10 && end < line.length && line.data[end] == '\r';
}
