#include "server/clients/tracking_readers.h"

#include "server/base/memory.h"
#include "server/base/random.h"
#include "server/clients/tracking_invalidation.h"
#include "server/stats/info.h"
#include "server/store/budget.h"
#include "server/store/reclaim.h"
#include "server/store/seqlock.h"
#include "server/types/dict.h"

enum {
    /* From this length, a full list drops the clients that have gone before it grows. */
    PRUNED_LENGTH = 16,
    MOST_KEYS_FREED_INLINE = 1024
};

/* Most names have one reader, and their payload is just its id. The others have a list. */
typedef uint32_t lone_reader;

struct readers {
    uint64_t *ids; /* in ascending order */
    uint32_t count, capacity;
};

/* These have locks of their own, so that trimming need not wait for a script. */
static struct part {
    struct seqlock lock;
    struct dict names;
    struct object account; /* of the dict and the lists */
    size_t id_count;
} parts[STRIPE_COUNT];

_Alignas(64) _Atomic size_t readers_key_count;
static _Atomic size_t total_bytes;

static struct part *lock_part(size_t index)
{
    struct part *part = &parts[index];
    seqlock_acquire(&part->lock);
    part->names.owner = &part->account;
    return part;
}

static void unlock_part(struct part *part)
{
    size_t growth = part->account.bytes - part->account.charged;
    part->account.charged = part->account.bytes;
    if (growth) {
        total_bytes += growth;
        budget_charge_index((int64_t)growth);
    }
    seqlock_release(&part->lock);
}

size_t readers_memory(void)
{
    return RELAXED_LOAD(total_bytes);
}

/* Lists */

static uint32_t position_of(const struct readers *readers, uint64_t id)
{
    uint32_t low = 0, high = readers->count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (readers->ids[middle] < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void drop_departed(struct part *part, struct readers *readers)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < readers->count; i++)
        if (clients_visit(readers->ids[i], NULL, NULL))
            readers->ids[kept++] = readers->ids[i];
    part->id_count -= readers->count - kept;
    readers->count = kept;
}

static void make_room(struct part *part, struct readers *readers)
{
    if (readers->count >= PRUNED_LENGTH)
        drop_departed(part, readers);
    uint32_t capacity = readers->count ? readers->count * 2 : 2;
    readers->ids = object_resize(&part->account, readers->ids, readers->capacity * sizeof(uint64_t),
                                 capacity * sizeof(uint64_t));
    readers->capacity = capacity;
}

static void insert(struct part *part, struct readers *readers, uint64_t id)
{
    uint32_t at = position_of(readers, id);
    if (at < readers->count && readers->ids[at] == id)
        return;
    if (readers->count == readers->capacity) {
        make_room(part, readers);
        at = position_of(readers, id);
    }
    memmove(readers->ids + at + 1, readers->ids + at, (readers->count++ - at) * sizeof id);
    readers->ids[at] = id;
    part->id_count++;
}

/* Names */

/* NULL if it has a lone reader. */
static struct readers *list_of(const struct dict_entry *entry)
{
    return entry->payload_size == sizeof(struct readers) ? dict_payload(entry) : NULL;
}

static lone_reader *lone_reader_of(const struct dict_entry *entry)
{
    return dict_payload(entry);
}

static struct readers *convert_to_list(struct part *part, struct dict_entry *entry)
{
    uint64_t id = *lone_reader_of(entry);
    struct readers *readers =
        dict_payload(dict_resize_payload(&part->names, entry, sizeof *readers));
    *readers = (struct readers){0};
    part->id_count--;
    insert(part, readers, id);
    return readers;
}

void readers_add(const struct key *key, uint64_t id)
{
    struct part *part = lock_part(hash_stripe(key->hash));
    bool is_new, fits = id == (lone_reader)id;
    struct dict_entry *entry = dict_put(
        &part->names, key->name, fits ? sizeof(lone_reader) : sizeof(struct readers), &is_new);
    if (is_new)
        readers_key_count++;
    if (list_of(entry)) {
        insert(part, list_of(entry), id);
    } else if (is_new) {
        *lone_reader_of(entry) = (lone_reader)id;
        part->id_count++;
    } else if (*lone_reader_of(entry) != id) {
        insert(part, convert_to_list(part, entry), id);
    }
    unlock_part(part);
}

/* `changed` is NULL if the name is only being dropped. */
static void invalidate(struct part *part, const struct dict_entry *entry, const struct key *changed,
                       uint64_t writer)
{
    const struct readers *readers = list_of(entry);
    uint32_t count = readers ? readers->count : 1;
    for (uint32_t i = 0; i < count; i++) {
        uint64_t id = readers ? readers->ids[i] : *lone_reader_of(entry);
        struct announcement invalidation = invalidation_of_key(id, dict_key(entry), id == writer);
        if (changed)
            announce_of_key(changed, &invalidation);
        else
            announce_now(&invalidation);
    }
    if (readers)
        object_free(&part->account, readers->ids, readers->capacity * sizeof(uint64_t));
    dict_remove(&part->names, dict_key(entry));
    part->id_count -= count;
    readers_key_count--;
}

void readers_invalidate(const struct key *key, uint64_t writer)
{
    struct part *part = lock_part(hash_stripe(key->hash));
    const struct dict_entry *entry = dict_find(&part->names, key->name);
    if (entry)
        invalidate(part, entry, key, writer);
    unlock_part(part);
}

bool readers_drop_one(void)
{
    const struct dict_entry *entry = NULL;
    while (!entry && readers_key_count) {
        struct part *part = lock_part(random_below(STRIPE_COUNT));
        if ((entry = dict_random(&part->names)))
            invalidate(part, entry, NULL, 0);
        unlock_part(part);
    }
    return entry;
}

/* Clearing */

static void free_dicts(void *array)
{
    for (struct dict *names = array; names < (struct dict *)array + STRIPE_COUNT; names++) {
        struct dict_iterator iterator = {0};
        for (const struct dict_entry *entry; (entry = dict_next(names, &iterator));)
            if (list_of(entry))
                memory_free(list_of(entry)->ids);
        dict_clear(names);
    }
    memory_free(array);
}

void readers_clear(void)
{
    if (!readers_key_count)
        return;
    struct dict *dicts = memory_alloc(STRIPE_COUNT * sizeof *dicts);
    size_t count = 0;
    for (size_t index = 0; index < STRIPE_COUNT; index++) {
        struct part *part = lock_part(index);
        dicts[index] = part->names;
        dicts[index].owner = NULL;
        count += part->names.count;
        readers_key_count -= part->names.count;
        part->names = (struct dict){0};
        part->account.bytes = part->id_count = 0;
        unlock_part(part);
    }
    if (count <= MOST_KEYS_FREED_INLINE)
        free_dicts(dicts);
    else
        reclaim_in_background(free_dicts, dicts);
}

static void write_readers(struct info *info)
{
    size_t id_count = 0;
    for (size_t index = 0; index < STRIPE_COUNT && readers_key_count; index++) {
        struct part *part = lock_part(index);
        id_count += part->id_count;
        unlock_part(part);
    }
    info_gauge(info, "tracking_total_keys", "Keys in the tracking table.",
               (int64_t)readers_key_count);
    info_gauge(info, "tracking_total_items", "Pairs of a key and a client in the tracking table.",
               (int64_t)id_count);
}
INFO_FIELDS(INFO_STATS, write_readers)
