#include "bench/sim/keys.h"

#include <err.h>
#include <stdlib.h>

#include "policies/chance.h"
#include "server/base/hash.h"
#include "server/base/memory.h"

enum {
    FIRST_SLOT_COUNT = 4096,
    VACANT = 0
};

static struct key *probe(const struct keys *keys, uint64_t hash)
{
    size_t mask = keys->slot_count - 1, index = hash & mask;
    while (keys->slots[index].hash != hash && keys->slots[index].hash != VACANT)
        index = (index + 1) & mask;
    return &keys->slots[index];
}

static void grow(struct keys *keys)
{
    struct keys old = *keys;
    keys->slot_count = old.slot_count ? 2 * old.slot_count : FIRST_SLOT_COUNT;
    keys->slots = memory_zeroed(keys->slot_count, sizeof *keys->slots);
    for (size_t i = 0; i < old.slot_count; i++) {
        if (old.slots[i].hash != VACANT)
            *probe(keys, old.slots[i].hash) = old.slots[i];
    }
    keys_release(&old);
}

uint64_t keys_hash(const struct access *access)
{
    return hash_bytes(access->key) ^ chance_mix(access->database);
}

struct key *keys_find(struct keys *keys, uint64_t hash)
{
    if (keys->count >= keys->slot_count / 4 * 3)
        grow(keys);
    hash += hash == VACANT;
    struct key *key = probe(keys, hash);
    if (key->hash == VACANT) {
        if (keys->count == UINT32_MAX)
            errx(EXIT_FAILURE, "a trace may have at most %u keys", UINT32_MAX);
        *key = (struct key){.hash = hash, .number = keys->count++};
    }
    return key;
}

void keys_prefetch(const struct keys *keys, uint64_t hash)
{
    if (keys->slots)
        __builtin_prefetch(&keys->slots[hash & (keys->slot_count - 1)]);
}

void keys_release(struct keys *keys)
{
    memory_free(keys->slots);
}
