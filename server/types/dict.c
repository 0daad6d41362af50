#include "server/types/dict.h"

#include "server/base/hash.h"
#include "server/base/log.h"
#include "server/base/random.h"

enum {
    /* Buckets come in segments, so that growth never copies them all. The first starts small. */
    SEGMENT_BUCKETS = 512,
    MIN_BUCKETS = 4,
    /* Two keep the table half full. The third wears down a reserve that was not used. */
    MERGES_PER_REMOVAL = 3,
    /* Even in the fullest part of a table, only one chain in 4,000 is longer. */
    SAMPLED_DEPTH = 8,
    /* How many buckets ahead a walk prefetches. */
    LOOKAHEAD = 8
};

static size_t power_of_two_from(size_t n)
{
    return n <= 1 ? n : (size_t)2 << (63 - __builtin_clzl(n - 1));
}

static struct dict_entry **bucket_at(const struct dict *dict, size_t index)
{
    return &dict->segments[index / SEGMENT_BUCKETS][index % SEGMENT_BUCKETS];
}

/* Not the low bits: a dict that serves one of the store's stripes has keys that share those. */
static uint64_t hash_of(struct bytes key)
{
    return __builtin_bswap64(hash_bytes(key));
}

/* A bucket that has been split takes one more bit of the hash than one that has not. */
static size_t index_for(const struct dict *dict, uint64_t hash)
{
    size_t mask = power_of_two_from(dict->bucket_count) - 1;
    return hash & ((hash & mask) < dict->bucket_count ? mask : mask >> 1);
}

/* The bucket that `index` is split from, and merges back into. */
static size_t parent_of(size_t index)
{
    return index - power_of_two_from(index + 1) / 2;
}

static size_t segment_count(size_t buckets)
{
    return (buckets + SEGMENT_BUCKETS - 1) / SEGMENT_BUCKETS;
}

static size_t directory_size(size_t buckets)
{
    return power_of_two_from(segment_count(buckets)) * sizeof(struct dict_entry **);
}

static size_t segment_size(size_t buckets)
{
    size_t slots = buckets < SEGMENT_BUCKETS ? power_of_two_from(buckets) : SEGMENT_BUCKETS;
    return slots * sizeof(struct dict_entry *);
}

static size_t entry_size(size_t payload_size, size_t key_length)
{
    if (payload_size > UINT32_MAX || key_length > UINT32_MAX)
        log_fatal("A member of a collection cannot be 4 GiB or longer.");
    return sizeof(struct dict_entry) + payload_size + key_length;
}

static size_t size_of(const struct dict_entry *entry)
{
    return entry_size(entry->payload_size, entry->key_length);
}

static void free_entry(struct dict *dict, struct dict_entry *entry)
{
    object_free(dict->owner, entry, size_of(entry));
}

/* For a change of one bucket. A new bucket is left for the caller to set. */
static void set_bucket_count(struct dict *dict, size_t now)
{
    size_t before = dict->bucket_count;
    size_t segments_before = segment_count(before), segments_now = segment_count(now);
    dict->bucket_count = now;

    if (segments_now < segments_before)
        object_free(dict->owner, dict->segments[segments_now], segment_size(before));
    if (directory_size(now) != directory_size(before))
        dict->segments =
            object_resize(dict->owner, dict->segments, directory_size(before), directory_size(now));
    if (segments_now > segments_before)
        dict->segments[segments_before] = object_alloc(dict->owner, segment_size(now));
    if (segment_size(now) != segment_size(before))
        dict->segments[0] =
            object_resize(dict->owner, dict->segments[0], segment_size(before), segment_size(now));
}

static void create_buckets(struct dict *dict)
{
    dict->bucket_count = MIN_BUCKETS;
    dict->segments = object_alloc(dict->owner, directory_size(MIN_BUCKETS));
    dict->segments[0] = object_alloc(dict->owner, segment_size(MIN_BUCKETS));
    memset(dict->segments[0], 0, segment_size(MIN_BUCKETS));
}

static void push(struct dict_entry **bucket, struct dict_entry *entry)
{
    entry->next = *bucket;
    *bucket = entry;
}

static void split_bucket(struct dict *dict)
{
    size_t index = dict->bucket_count;
    set_bucket_count(dict, index + 1);
    struct dict_entry **parent = bucket_at(dict, parent_of(index));
    struct dict_entry *entry = *parent;
    *parent = *bucket_at(dict, index) = NULL;
    for (struct dict_entry *next; entry; entry = next) {
        next = entry->next;
        push(bucket_at(dict, index_for(dict, hash_of(dict_key(entry)))), entry);
    }

    /* Splits come in order, so what the next two will read can be on its way. */
    const struct dict_entry *soon = *bucket_at(dict, parent_of(index + 1));
    if (soon)
        __builtin_prefetch(soon->next);
    __builtin_prefetch(*bucket_at(dict, parent_of(index + 2)));
}

static void merge_bucket(struct dict *dict)
{
    size_t index = dict->bucket_count - 1;
    struct dict_entry **parent = bucket_at(dict, parent_of(index));
    for (struct dict_entry *entry = *bucket_at(dict, index), *next; entry; entry = next) {
        next = entry->next;
        push(parent, entry);
    }
    set_bucket_count(dict, index);
}

void dict_clear(struct dict *dict)
{
    struct dict_iterator iterator = {0};
    for (struct dict_entry *entry; (entry = dict_next(dict, &iterator));)
        free_entry(dict, entry);
    for (size_t i = 0; i < segment_count(dict->bucket_count); i++)
        object_free(dict->owner, dict->segments[i], segment_size(dict->bucket_count));
    object_free(dict->owner, dict->segments, directory_size(dict->bucket_count));
    *dict = (struct dict){.owner = dict->owner};
}

void dict_reserve(struct dict *dict, size_t count)
{
    if (count && !dict->segments)
        create_buckets(dict);
    while (dict->bucket_count < count)
        split_bucket(dict);
}

/* The link that leads to the key's entry, or the NULL at the end of its chain. */
static struct dict_entry **find_link(const struct dict *dict, struct bytes key)
{
    struct dict_entry **link = bucket_at(dict, index_for(dict, hash_of(key)));
    while (*link && !bytes_equal(dict_key(*link), key))
        link = &(*link)->next;
    return link;
}

struct dict_entry *dict_find(const struct dict *dict, struct bytes key)
{
    return dict->count ? *find_link(dict, key) : NULL;
}

static struct dict_entry *create_entry(struct dict *dict, struct bytes key, size_t payload_size)
{
    struct dict_entry *entry = object_alloc(dict->owner, entry_size(payload_size, key.length));
    entry->next = NULL;
    entry->payload_size = (uint32_t)payload_size;
    entry->key_length = (uint32_t)key.length;
    if (key.length)
        memcpy(entry->data + payload_size, key.data, key.length);
    return entry;
}

struct dict_entry *dict_put(struct dict *dict, struct bytes key, size_t payload_size, bool *added)
{
    if (!dict->segments)
        create_buckets(dict);
    struct dict_entry **link = find_link(dict, key);
    if (added)
        *added = !*link;
    if (*link)
        return *link;

    struct dict_entry *entry = *link = create_entry(dict, key, payload_size);
    memset(entry->data, 0, payload_size);
    if (++dict->count > dict->bucket_count)
        split_bucket(dict);
    return entry;
}

struct dict_entry *dict_resize_payload(struct dict *dict, struct dict_entry *entry, size_t size)
{
    if (size == entry->payload_size)
        return entry;
    struct dict_entry *resized = create_entry(dict, dict_key(entry), size);
    resized->next = entry->next;
    *find_link(dict, dict_key(entry)) = resized;
    free_entry(dict, entry);
    return resized;
}

static bool is_sparse(const struct dict *dict)
{
    return dict->bucket_count > MIN_BUCKETS && dict->bucket_count > 2 * dict->count;
}

bool dict_remove(struct dict *dict, struct bytes key)
{
    if (!dict->count)
        return false;
    struct dict_entry **link = find_link(dict, key), *entry = *link;
    if (!entry)
        return false;
    *link = entry->next;
    free_entry(dict, entry);

    if (--dict->count == 0)
        dict_clear(dict);
    for (int i = 0; i < MERGES_PER_REMOVAL && is_sparse(dict); i++)
        merge_bucket(dict);
    return true;
}

static struct dict_entry *chain_in_turn(const struct dict *dict, size_t index)
{
    if (index + LOOKAHEAD < dict->bucket_count)
        __builtin_prefetch(*bucket_at(dict, index + LOOKAHEAD));
    return *bucket_at(dict, index);
}

struct dict_entry *dict_next(const struct dict *dict, struct dict_iterator *iterator)
{
    while (!iterator->next) {
        if (iterator->bucket >= dict->bucket_count)
            return NULL;
        iterator->next = chain_in_turn(dict, iterator->bucket++);
    }
    struct dict_entry *entry = iterator->next;
    iterator->next = entry->next;
    return entry;
}

/*
 * With its bits reversed, a hash is a point on a line, and each bucket is one stretch of that line
 * however buckets are split or merged. The cursor is the point that the scan has reached.
 */
struct dict_entry *dict_scan(const struct dict *dict, uint64_t *cursor)
{
    if (!dict->count) {
        *cursor = 0;
        return NULL;
    }
    size_t index = index_for(dict, *cursor);
    size_t bit = power_of_two_from(dict->bucket_count) / 2;
    if ((index | bit) >= dict->bucket_count)
        bit /= 2;

    /* Adds one at the highest bit that this bucket uses, and carries downwards. */
    size_t next = index;
    for (; next & bit; bit /= 2)
        next ^= bit;
    *cursor = next | bit;
    return *bucket_at(dict, index);
}

/*
 * Draws a bucket and a depth until an entry is there, so that short chains are not favoured. The
 * rare entries beyond the last depth share its chance.
 */
struct dict_entry *dict_random(const struct dict *dict)
{
    struct dict_entry *entry = NULL;
    size_t depth = 0;
    while (!entry && dict->count) {
        size_t place = random_below(dict->bucket_count * SAMPLED_DEPTH);
        depth = place % SAMPLED_DEPTH;
        entry = *bucket_at(dict, place / SAMPLED_DEPTH);
        for (size_t i = 0; entry && i < depth; i++)
            entry = entry->next;
    }
    if (depth == SAMPLED_DEPTH - 1) {
        size_t seen = 1;
        for (struct dict_entry *deeper = entry->next; deeper; deeper = deeper->next)
            entry = random_below(++seen) ? entry : deeper;
    }
    return entry;
}

struct dict_entry *dict_move(struct dict *dict, struct dict_entry *entry)
{
    struct dict_entry **link = find_link(dict, dict_key(entry));
    return *link = defrag_move(entry, size_of(entry));
}

static void move_plain_entry(void *dict, void *entry, size_t size)
{
    (void)size;
    dict_move(dict, entry);
}

/* The cursor is a bucket. An entry that a merge takes back past it waits for the next pass. */
uint64_t dict_defrag(struct dict *dict, uint64_t cursor, struct defrag *defrag,
                     defrag_mover *move_entry)
{
    while (cursor < dict->bucket_count) {
        if (cursor % SEGMENT_BUCKETS == 0)
            defrag_offer_pointer(defrag, &dict->segments[cursor / SEGMENT_BUCKETS],
                                 segment_size(dict->bucket_count));
        for (struct dict_entry *entry = chain_in_turn(dict, cursor++); entry; entry = entry->next)
            defrag_offer(defrag, entry, size_of(entry), move_entry ? move_entry : move_plain_entry,
                         dict);
        if (!defrag_has_room(defrag))
            return cursor;
    }
    if (dict->segments)
        defrag_offer_pointer(defrag, &dict->segments, directory_size(dict->bucket_count));
    return 0;
}
