/* The ID of a stream's entry: a time and a sequence number. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "protocol/number.h"

struct stream_id {
    uint64_t ms, sequence;
};

#define STREAM_ID_MIN ((struct stream_id){0, 0})
#define STREAM_ID_MAX ((struct stream_id){UINT64_MAX, UINT64_MAX})

static inline bool stream_id_equal(struct stream_id a, struct stream_id b)
{
    return a.ms == b.ms && a.sequence == b.sequence;
}

static inline bool stream_id_less(struct stream_id a, struct stream_id b)
{
    return a.ms != b.ms ? a.ms < b.ms : a.sequence < b.sequence;
}

static inline int stream_id_compare(struct stream_id a, struct stream_id b)
{
    return stream_id_less(b, a) - stream_id_less(a, b);
}

/* These two return false if the ID wrapped around. */
static inline bool stream_id_increment(struct stream_id *id)
{
    return ++id->sequence != 0 || ++id->ms != 0;
}

static inline bool stream_id_decrement(struct stream_id *id)
{
    return id->sequence-- != 0 || id->ms-- != 0;
}

enum {
    STREAM_ID_TEXT_SIZE = 2 * INTEGER_TEXT_SIZE
};

struct bytes stream_id_format(struct stream_id id, char text[STREAM_ID_TEXT_SIZE]);
#define STREAM_ID_WORD(id) stream_id_format((id), (char[STREAM_ID_TEXT_SIZE]){0})
