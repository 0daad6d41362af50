/*
 * Estimates the keys and bytes of each prefix, from a few thousand keys. Such a sample would miss
 * the one sorted set that takes half the memory, so the largest keys are noted as they are written.
 */
#pragma once

#include "server/store/item.h"
#include "server/store/prefixes/prefix_set.h"

struct census {
    struct prefix_set prefixes;
    double keys[POLICY_PREFIXES], bytes[POLICY_PREFIXES];
    double sample_rate; /* the share of the keys that were looked at */
};

/* Needs a read section. It takes about a millisecond, and waits for no stripe. */
void census_take(struct census *census);

enum {
    CENSUS_LARGE_BYTES = 64 * 1024
};

/* These need the item's stripe. */

static inline bool census_finds_large(const struct item *item)
{
    const struct object *object = item_object(item);
    return UNLIKELY((object ? object->bytes : item_payload(item).length) >= CENSUS_LARGE_BYTES);
}

void census_note_large(const struct item *item, uint64_t hash);
void census_forget_large(const struct item *item, uint64_t hash);
