#include "server/store/prefixes/census.h"

#include "server/store/budget.h"
#include "server/store/keyspace.h"
#include "server/store/prefixes/prefixes.h"
#include "server/store/shard.h"
#include "server/store/stripes.h"

enum {
    SAMPLED_KEYS = 8192,
    LARGE_PER_STRIPE = 2
};

/* The largest keys of each stripe, which guards them. A free note has no bytes. */
static struct large_key {
    uint64_t fingerprint;
    _Atomic size_t bytes;
} large_keys[STRIPE_COUNT][LARGE_PER_STRIPE];

/* The large keys */

static struct large_key *note_on(const struct item *item, uint64_t hash)
{
    struct large_key *notes = large_keys[hash_stripe(hash)];
    for (struct large_key *note = notes; note < notes + LARGE_PER_STRIPE; note++)
        if (RELAXED_LOAD(note->bytes) && note->fingerprint == key_fingerprint(item->keyspace, hash))
            return note;
    return NULL;
}

static struct large_key *smallest_note(unsigned stripe)
{
    struct large_key *notes = large_keys[stripe], *smallest = notes;
    for (struct large_key *note = notes; note < notes + LARGE_PER_STRIPE; note++)
        smallest = RELAXED_LOAD(note->bytes) < RELAXED_LOAD(smallest->bytes) ? note : smallest;
    return smallest;
}

void census_note_large(const struct item *item, uint64_t hash)
{
    size_t bytes = item_memory(item);
    struct large_key *note = note_on(item, hash);
    if (!note && RELAXED_LOAD((note = smallest_note(hash_stripe(hash)))->bytes) >= bytes)
        return;
    note->fingerprint = key_fingerprint(item->keyspace, hash);
    RELAXED_STORE(note->bytes, bytes);
}

void census_forget_large(const struct item *item, uint64_t hash)
{
    struct large_key *note = note_on(item, hash);
    if (note)
        RELAXED_STORE(note->bytes, 0);
}

/* Counting */

struct count {
    const struct prefix_set *prefixes;
    size_t visited;
    double keys[POLICY_PREFIXES], bytes[POLICY_PREFIXES];
};

static void add_item(struct count *count, const struct item *item)
{
    unsigned number = prefix_set_match(count->prefixes, item_key(item));
    count->keys[number]++;
    count->bytes[number] += (double)item_memory(item);
}

static void add_count(struct census *census, const struct count *count, double scale)
{
    for (unsigned number = 0; number < POLICY_PREFIXES; number++) {
        census->keys[number] += count->keys[number] * scale;
        census->bytes[number] += count->bytes[number] * scale;
    }
}

static bool is_reachable(const struct keyspace *keyspace)
{
    return keyspace && RELAXED_LOAD(keyspace->db) != KEYSPACE_FLUSHED;
}

/* A note goes once its key is found to have shrunk or gone. */
static void count_noted(struct count *count, struct large_key *note)
{
    const struct keyspace *keyspace = keyspace_by_id(fingerprint_keyspace(note->fingerprint));
    const struct item *item =
        is_reachable(keyspace) ? table_guess(&keyspace->table, note->fingerprint) : NULL;
    if (item && census_finds_large(item) && note_on(item, hash_bytes(item_key(item))) == note)
        add_item(count, item);
    else
        RELAXED_STORE(note->bytes, 0);
}

static void count_large_keys(struct census *census)
{
    struct count count = {.prefixes = &census->prefixes};
    for (unsigned stripe = 0; stripe < STRIPE_COUNT; stripe++) {
        for (struct large_key *note = large_keys[stripe];
             note < large_keys[stripe] + LARGE_PER_STRIPE; note++) {
            enum lock_result locked =
                RELAXED_LOAD(note->bytes) ? stripe_trylock(stripe) : LOCK_BUSY;
            if (locked != LOCK_BUSY && RELAXED_LOAD(note->bytes))
                count_noted(&count, note);
            stripe_unlock(stripe, locked);
        }
    }
    add_count(census, &count, 1);
}

static void count_unless_noted(void *context, struct item *item)
{
    struct count *count = context;
    count->visited++;
    if (!census_finds_large(item) || !note_on(item, hash_bytes(item_key(item))))
        add_item(count, item);
}

/* A table is in the order of its keys' hashes, so its first keys are a fair sample. */
static size_t sample_table(struct census *census, const struct table *table, double rate)
{
    double keys = (double)table_totals(table).keys, wanted = keys * rate;
    struct count count = {.prefixes = &census->prefixes};
    for (unsigned stripe = 0; (double)count.visited < wanted &&
                              (stripe = table_next_stripe(table, stripe)) < STRIPE_COUNT;
         stripe++) {
        enum lock_result locked = stripe_trylock(stripe);
        for (uint32_t position = 0;
             locked != LOCK_BUSY && position < POSITION_COUNT && (double)count.visited < wanted;)
            position = table_scan(table, stripe, position, count_unless_noted, &count);
        stripe_unlock(stripe, locked);
    }
    if (count.visited)
        add_count(census, &count, keys / (double)count.visited);
    return count.visited;
}

void census_take(struct census *census)
{
    *census = (struct census){.prefixes = *prefixes_current()};
    double keys = (double)budget_used_keys(), visited = 0;
    double rate = keys > SAMPLED_KEYS ? SAMPLED_KEYS / keys : 1;
    count_large_keys(census);
    for (unsigned id = 0; id < keyspace_id_limit(); id++) {
        const struct keyspace *keyspace = keyspace_by_id(id);
        if (is_reachable(keyspace))
            visited += (double)sample_table(census, &keyspace->table, rate);
    }
    census->sample_rate = visited < keys ? visited / keys : 1;
}
