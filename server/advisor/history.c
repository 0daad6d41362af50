#include "server/advisor/history.h"

#include <string.h>

enum {
    WAYS = 8,
    SETS = HISTORY_BYTES / WAYS / sizeof(uint16_t),
    WAS_ASKED_FOR = MISS_CAUSES,
    NOTES = 2 * MISS_CAUSES,
    TAGS = (UINT16_MAX + 1) / NOTES
};

/* An entry is a tag, a flag and a cause. The newest of a set comes first. */
static uint16_t sets[SETS][WAYS];

static unsigned tag_of(uint64_t fingerprint)
{
    return fingerprint / SETS % TAGS;
}

/* The last way, if no other has the key. */
static size_t way_of(const uint16_t *set, uint64_t fingerprint)
{
    size_t way = 0;
    while (way < WAYS - 1 && set[way] / NOTES != tag_of(fingerprint))
        way++;
    return way;
}

void history_record(uint64_t fingerprint, enum miss_cause cause)
{
    uint16_t *set = sets[fingerprint % SETS];
    memmove(set + 1, set, way_of(set, fingerprint) * sizeof *set);
    set[0] = (uint16_t)(tag_of(fingerprint) * NOTES + cause);
}

static struct departure_note look_up(uint64_t fingerprint, uint16_t flag_to_set)
{
    uint16_t *set = sets[fingerprint % SETS], *entry = &set[way_of(set, fingerprint)];
    if (*entry / NOTES != tag_of(fingerprint))
        return (struct departure_note){MISS_NEVER_SEEN, false};
    struct departure_note note = {*entry % MISS_CAUSES, *entry & WAS_ASKED_FOR};
    *entry |= flag_to_set;
    return note;
}

struct departure_note history_recall(uint64_t fingerprint)
{
    return look_up(fingerprint, 0);
}

struct departure_note history_ask(uint64_t fingerprint)
{
    return look_up(fingerprint, WAS_ASKED_FOR);
}
