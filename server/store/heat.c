#include "server/store/heat.h"

#include "server/base/random.h"
#include "server/store/compressed.h"

enum {
    READS_PER_NOTE = 8,
    MOST_NOTES = 128,

    WAYS = 4,
    KEYS_PER_SET = 8 * WAYS,
    FEWEST_SETS = 16,
    MOST_SETS = 1 << 16,

    /* An entry is a few bits of its key's hash, above a count. It is free if the count is 0. */
    COUNT_LIMIT = 16,
    WARM_COUNT = 2,
    HOT_COUNT = 4
};

_Alignas(CACHE_LINE) _Atomic bool heat_is_measured;
static _Atomic size_t set_count = FEWEST_SETS;
/* Threads may undo one another's counting, which only thins the sample. */
static _Alignas(CACHE_LINE) _Atomic uint16_t sets[MOST_SETS][WAYS];

static _Thread_local struct {
    unsigned reads_to_skip, count;
    struct note {
        struct key_note key;
        bool is_compressed;
    } notes[MOST_NOTES];
} own;

void heat_note_read(const struct item *item)
{
    if (own.reads_to_skip-- > 0)
        return;
    own.reads_to_skip = (unsigned)random_below(2 * READS_PER_NOTE - 1);
    if (own.count < MOST_NOTES && (RELAXED_LOAD(heat_is_measured) || item_is_compressed(item)))
        own.notes[own.count++] = (struct note){key_note_of(item), item_is_compressed(item)};
}

static _Atomic uint16_t *set_of(uint64_t hash)
{
    return sets[hash >> 16 & (RELAXED_LOAD(set_count) - 1)];
}

static unsigned tag_of(uint64_t hash)
{
    return (uint16_t)hash / COUNT_LIMIT;
}

/* Returns the key's count. */
static unsigned count_read(uint64_t hash)
{
    _Atomic uint16_t *set = set_of(hash), *free_way = NULL;
    for (_Atomic uint16_t *way = set; way < set + WAYS; way++) {
        unsigned entry = RELAXED_LOAD(*way), count = entry % COUNT_LIMIT;
        if (count == 0) {
            free_way = way;
        } else if (entry / COUNT_LIMIT == tag_of(hash)) {
            if (count + 1 < COUNT_LIMIT)
                RELAXED_STORE(*way, (uint16_t)(entry + 1));
            return count + 1;
        }
    }
    if (free_way) {
        RELAXED_STORE(*free_way, (uint16_t)(tag_of(hash) * COUNT_LIMIT + 1));
        return 1;
    }
    _Atomic uint16_t *rival = &set[random_below(WAYS)];
    unsigned entry = RELAXED_LOAD(*rival);
    RELAXED_STORE(*rival, (uint16_t)(entry - (entry % COUNT_LIMIT > 0)));
    return 0;
}

void heat_count_notes(void (*is_hot)(struct key_note key))
{
    while (own.count > 0) {
        struct note note = own.notes[--own.count];
        if (count_read(note.key.hash) >= HOT_COUNT && note.is_compressed)
            is_hot(note.key);
    }
}

bool heat_is_warm(uint64_t hash)
{
    _Atomic uint16_t *set = set_of(hash);
    for (_Atomic uint16_t *way = set; way < set + WAYS; way++) {
        unsigned entry = RELAXED_LOAD(*way);
        if (entry / COUNT_LIMIT == tag_of(hash) && entry % COUNT_LIMIT >= WARM_COUNT)
            return true;
    }
    return false;
}

/* Each half of a larger table starts as a copy, so that every key is still found. */
void heat_fit(size_t keys)
{
    size_t count = set_count, wanted = keys / KEYS_PER_SET;
    for (; 2 * count <= wanted && count < MOST_SETS; count *= 2)
        for (size_t i = 0; i < count * WAYS; i++)
            RELAXED_STORE(sets[count + i / WAYS][i % WAYS], RELAXED_LOAD(sets[i / WAYS][i % WAYS]));
    while (count > wanted + wanted / 4 && count > FEWEST_SETS)
        count /= 2;
    if (count != set_count)
        set_count = count;
}
