/* A few numbered prefixes. A key belongs to the longest that it begins with, or else to number 0.
 */
#pragma once

#include "policies/host.h"
#include "protocol/bytes.h"

enum {
    PREFIX_OTHER = 0,
    MOST_PREFIXES = POLICY_PREFIXES - 1,
    LONGEST_PREFIX = 63
};

/* Also holds the start of a key. */
struct prefix_text {
    uint8_t length;
    char data[LONGEST_PREFIX];
};

struct prefix {
    struct prefix_text text; /* empty if its number is free */
    uint32_t serial;         /* tells it from those that had its number before */
    bool is_named;           /* by the operator */
    unsigned depth;          /* the splits between it and the root, when it was last found */
};

/* Zeroed is empty. */
struct prefix_set {
    struct prefix by_number[POLICY_PREFIXES];
    size_t count;
    /* The longest first. The first eight bytes rule out most of them in one comparison. */
    struct prefix_probe {
        uint64_t head, mask;
        unsigned number;
    } probes[MOST_PREFIXES];
};

static inline struct prefix_text prefix_text_of(struct bytes bytes)
{
    struct prefix_text text = {.length = (uint8_t)bytes_truncate(bytes, LONGEST_PREFIX).length};
    memcpy(text.data, bytes.data, text.length);
    return text;
}

static inline struct bytes prefix_bytes(const struct prefix_text *text)
{
    return (struct bytes){text->data, text->length};
}

/* Call after changing `by_number`. */
void prefix_set_index(struct prefix_set *set);
unsigned prefix_set_match(const struct prefix_set *set, struct bytes key);
/* The number of exactly that prefix, or PREFIX_OTHER. */
unsigned prefix_set_find(const struct prefix_set *set, struct bytes text);
