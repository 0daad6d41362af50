/* Copies of some of the strings that might compress, taken at random in bounded time. */
#pragma once

#include "server/store/compressed.h"

enum {
    MOST_SAMPLED_STRINGS = 4096
};

struct string_sample {
    size_t count;
    size_t lengths[MOST_SAMPLED_STRINGS]; /* in `text`, which has only the start of a long string */
    struct sampled_item {
        uint32_t key_length, string_length;
    } items[MOST_SAMPLED_STRINGS];
    size_t taken_size;  /* of those items */
    size_t seen_weight; /* of all that were looked at, of any type */
    bool is_partial;    /* most stripes were busy */
    char text[];
};

/*
 * Takes about `bytes` of strings that have at least `shortest`. Plain ones, being the newest, come
 * first; `may_expand` lets others make up for too few. Needs a read section, and only tries
 * stripes. Returns a block for memory_free(), or NULL if memory ran out.
 */
struct string_sample *string_sample_take(size_t bytes, size_t shortest, bool may_expand);
