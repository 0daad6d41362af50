#include "server/store/string_sample.h"

#include "server/base/memory.h"
#include "server/base/random.h"
#include "server/compression/codec.h"
#include "server/store/budget.h"
#include "server/store/item_string.h"
#include "server/store/keyspace.h"
#include "server/store/reclaim.h"
#include "server/store/stripes.h"

enum {
    KEYS_PER_STRIPE = 32,
    FEWEST_STRINGS = 24,
    LONGEST_EXPANDED = 64 * 1024
};

struct search {
    struct string_sample *sample;
    size_t length, capacity, shortest;
    bool wants_compressed;
};

static bool is_full(const struct search *search)
{
    return search->length == search->capacity || search->sample->count == MOST_SAMPLED_STRINGS;
}

static void add(struct search *search, const struct item *item, struct bytes string)
{
    struct string_sample *sample = search->sample;
    struct bytes start = bytes_truncate(bytes_truncate(string, search->capacity / FEWEST_STRINGS),
                                        search->capacity - search->length);
    memcpy(sample->text + search->length, start.data, start.length);
    search->length += start.length;
    sample->lengths[sample->count] = start.length;
    sample->items[sample->count++] =
        (struct sampled_item){(uint32_t)item_key(item).length, (uint32_t)string.length};
    sample->taken_size += item_size(item);
}

static void add_compressed(struct search *search, const struct item *item)
{
    size_t length = item_string_length(item);
    char *string = length <= LONGEST_EXPANDED ? memory_try_alloc(length) : NULL;
    if (string && compressed_read(item, string))
        add(search, item, (struct bytes){string, length});
    memory_free(string);
}

static void consider(void *context, struct item *item)
{
    struct search *search = context;
    if (is_full(search))
        return;
    search->sample->seen_weight += item_weight(item);
    if (!item_is_string(item) || item_is_compressed(item) != search->wants_compressed ||
        item_string_length(item) < search->shortest ||
        item_string_length(item) > LONGEST_COMPRESSED)
        return;
    if (item_is_compressed(item))
        add_compressed(search, item);
    else if (!codec_looks_random(item_payload(item)))
        add(search, item, item_payload(item));
}

/* The same range of positions in every database, so that each key has the same chance. */
static void search_stripe(struct search *search, unsigned stripe)
{
    uint64_t range = (uint64_t)POSITION_COUNT * KEYS_PER_STRIPE * STRIPE_COUNT /
                     (budget_used_keys() + (size_t)KEYS_PER_STRIPE * STRIPE_COUNT / 2);
    range = range < POSITION_COUNT ? range + 1 : POSITION_COUNT;
    uint32_t first = (uint32_t)random_below(POSITION_COUNT - range + 1);
    for (unsigned id = 0; id < keyspace_id_limit(); id++) {
        const struct keyspace *keyspace = keyspace_by_id(id);
        if (!keyspace || RELAXED_LOAD(keyspace->db) == KEYSPACE_FLUSHED ||
            table_keys_in(&keyspace->table, stripe) == 0)
            continue;
        for (uint32_t position = first; position < first + range && !is_full(search);)
            position = table_scan(&keyspace->table, stripe, position, consider, search);
    }
}

static void search_stripes(struct search *search)
{
    unsigned first = (unsigned)random_below(STRIPE_COUNT), busy = 0;
    for (unsigned i = 0; i < STRIPE_COUNT && !is_full(search); i++) {
        unsigned stripe = (first + i) % STRIPE_COUNT;
        enum lock_result locked = stripe_trylock(stripe);
        if (locked == LOCK_BUSY) {
            busy++;
            continue;
        }
        search_stripe(search, stripe);
        stripe_unlock(stripe, locked);
        reclaim_renew();
    }
    search->sample->is_partial |= busy > STRIPE_COUNT / 2;
}

struct string_sample *string_sample_take(size_t bytes, size_t shortest, bool may_expand)
{
    struct string_sample *sample = memory_try_alloc(sizeof *sample + bytes);
    if (!sample)
        return NULL;
    sample->count = sample->taken_size = sample->seen_weight = 0;
    sample->is_partial = false;
    struct search search = {sample, .capacity = bytes, .shortest = shortest};
    search_stripes(&search);
    search.wants_compressed = true;
    if (may_expand && search.length < bytes / 4)
        search_stripes(&search);
    return sample;
}
