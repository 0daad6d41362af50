#include "server/store/prefetch.h"

#include "policies/prefetch.h"
#include "server/store/keyspace.h"
#include "server/store/shard.h"

/* A bucket and those that it overflows into, a typical item, and a small collection. */
enum {
    BUCKET_LINES = 2,
    BUCKET_LINES_TO_WRITE = 5, /* the search for a new key goes further */
    ITEM_LINES = 3,
    CONTENTS_LINES = 3
};

/*
 * A prefetch that misses the TLB holds up the instructions behind it, so the page walks overlap
 * only if the prefetches come back to back. That is why the addresses are worked out beforehand.
 */
struct round {
    size_t count;
    const uint8_t *intents;
    const char *addresses[MAX_PREFETCHED]; /* NULL for none */
};

static void prefetch_line(const void *address, bool is_for_writing)
{
    if (is_for_writing)
        prefetch_for_writing(address);
    else
        PREFETCH(address);
}

static void prefetch_round(const struct round *round, size_t lines)
{
    for (size_t i = 0; i < round->count; i++)
        if (round->addresses[i])
            prefetch_line(round->addresses[i], round->intents[i] & PREFETCH_TO_WRITE);
    for (size_t i = 0; i < round->count; i++)
        for (size_t line = 1; round->addresses[i] && line < lines; line++)
            PREFETCH(round->addresses[i] + line * CACHE_LINE);
}

/* For the keys for which the round found no item. */
static void prefetch_ghosts(const struct round *items, unsigned keyspace, const struct key *keys)
{
    struct round ghosts;
    ghosts.count = items->count;
    ghosts.intents = items->intents;
    for (size_t i = 0; i < items->count; i++)
        ghosts.addresses[i] = items->addresses[i] ? NULL : shard_ghost_home(keyspace, keys[i].hash);
    prefetch_round(&ghosts, 1);
}

/* An object may be followed only under its stripe, though a prefetch needs no lock. */
static const void *follow_object(const struct table *table, uint64_t hash, bool to_contents)
{
    struct seqlock *lock = stripe_seqlock(hash_stripe(hash));
    if (!seqlock_try(lock))
        return NULL;
    const struct item *item = table_guess(table, hash);
    const struct object *object = item ? item_object(item) : NULL;
    const void *address = object;
    if (object && to_contents)
        address = object->type->contents ? object->type->contents(object) : NULL;
    seqlock_release(lock);
    return address;
}

static void prefetch_collections(struct round *round, const struct table *table,
                                 const struct key *keys, bool to_contents)
{
    for (size_t i = 0; i < round->count; i++)
        round->addresses[i] = round->addresses[i] && round->intents[i] & PREFETCH_COLLECTION
                                  ? follow_object(table, keys[i].hash, to_contents)
                                  : NULL;
    prefetch_round(round, to_contents ? CONTENTS_LINES : 1);
}

void store_prefetch(const struct key *keys, const uint8_t *intents, size_t count)
{
    static const uint8_t plain_reads[MAX_PREFETCHED];
    /* For a key of another database the prefetch is merely wasted. */
    const struct keyspace *keyspace = count > 1 ? keyspace_of_db(keys[0].db) : NULL;
    if (!keyspace)
        return;
    const struct table *table = &keyspace->table;
    struct round round;
    round.count = count;
    round.intents = intents ? intents : plain_reads;

    unsigned all_intents = 0;
    for (size_t i = 0; i < count; i++) {
        all_intents |= round.intents[i];
        prefetch_line(stripe_seqlock(hash_stripe(keys[i].hash)), round.intents[i]);
        round.addresses[i] = table_home(table, keys[i].hash);
    }
    prefetch_round(&round, all_intents == PREFETCH_TO_WRITE ? BUCKET_LINES_TO_WRITE : BUCKET_LINES);
    bool any_is_absent = false;
    for (size_t i = 0; i < count; i++) {
        round.addresses[i] = (const char *)table_guess(table, keys[i].hash);
        any_is_absent |= !round.addresses[i];
    }
    prefetch_round(&round, ITEM_LINES);

    if (any_is_absent)
        prefetch_ghosts(&round, keyspace->id, keys);
    if (all_intents & PREFETCH_COLLECTION) {
        prefetch_collections(&round, table, keys, false);
        prefetch_collections(&round, table, keys, true);
    }
}
