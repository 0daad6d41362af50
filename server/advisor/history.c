#include "server/advisor/history.h"

#include <string.h>

enum {
    WAYS = 8,
    SETS = HISTORY_BYTES / WAYS / sizeof(uint16_t),
    TAGS = (UINT16_MAX + 1) / MISS_CAUSES
};

/* An entry is a tag and a cause. The newest of a set comes first. */
static uint16_t sets[SETS][WAYS];

static unsigned tag_of(uint64_t fingerprint)
{
    return fingerprint / SETS % TAGS;
}

/* The last way, if no other has the key. */
static size_t way_of(const uint16_t *set, uint64_t fingerprint)
{
    size_t way = 0;
    while (way < WAYS - 1 && set[way] / MISS_CAUSES != tag_of(fingerprint))
        way++;
    return way;
}

void history_record(uint64_t fingerprint, enum miss_cause cause)
{
    uint16_t *set = sets[fingerprint % SETS];
    memmove(set + 1, set, way_of(set, fingerprint) * sizeof *set);
    set[0] = (uint16_t)(tag_of(fingerprint) * MISS_CAUSES + cause);
}

enum miss_cause history_recall(uint64_t fingerprint)
{
    const uint16_t *set = sets[fingerprint % SETS];
    unsigned entry = set[way_of(set, fingerprint)];
    return entry / MISS_CAUSES == tag_of(fingerprint) ? entry % MISS_CAUSES : MISS_NEVER_SEEN;
}
