#include "server/clients/tracking_readers.h"

#include "server/base/memory.h"
#include "server/base/random.h"
#include "server/clients/client.h"
#include "server/clients/tracking_invalidation.h"
#include "server/config/client_settings.h"
#include "server/stats/info.h"
#include "server/store/seqlock.h"
#include "server/types/dict.h"

enum {
    /* From this length, a full list drops the clients that have gone before it grows. */
    PRUNED_LENGTH = 16
};

struct readers {
    uint64_t *ids; /* in ascending order */
    uint32_t count, capacity;
};

/* These have locks of their own, so that trimming need not wait for a script. */
static struct part {
    struct seqlock lock;
    struct dict names;
} parts[STRIPE_COUNT];

_Alignas(64) _Atomic size_t readers_key_count;
static _Atomic size_t id_count;

static struct part *lock_part(size_t index)
{
    seqlock_acquire(&parts[index].lock);
    return &parts[index];
}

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

static void drop_departed(struct readers *readers)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < readers->count; i++)
        if (clients_visit(readers->ids[i], NULL, NULL))
            readers->ids[kept++] = readers->ids[i];
    id_count -= readers->count - kept;
    readers->count = kept;
}

static void make_room(struct readers *readers)
{
    if (readers->count >= PRUNED_LENGTH)
        drop_departed(readers);
    readers->capacity = readers->count ? readers->count * 2 : 1;
    readers->ids = memory_resize(readers->ids, readers->capacity * sizeof *readers->ids);
}

static void insert(struct readers *readers, uint64_t id)
{
    if (readers->count == readers->capacity)
        make_room(readers);
    uint32_t at = position_of(readers, id);
    memmove(readers->ids + at + 1, readers->ids + at, (readers->count++ - at) * sizeof id);
    readers->ids[at] = id;
    id_count++;
}

void readers_add(const struct key *key, uint64_t id)
{
    struct part *part = lock_part(hash_stripe(key->hash));
    bool is_new;
    struct readers *readers =
        dict_payload(dict_put(&part->names, key->name, sizeof *readers, &is_new));
    if (is_new)
        readers_key_count++;
    uint32_t at = position_of(readers, id);
    if (at == readers->count || readers->ids[at] != id)
        insert(readers, id);
    seqlock_release(&part->lock);
}

static void release(struct readers *readers)
{
    id_count -= readers->count;
    readers_key_count--;
    memory_free(readers->ids);
}

/* Returns whether there was an entry. */
static bool invalidate_and_unlock(struct part *part, const struct dict_entry *entry,
                                  uint64_t writer)
{
    if (entry) {
        struct readers *readers = dict_payload(entry);
        struct bytes name = dict_key(entry);
        struct invalidation invalidation = {&name, 1};
        struct push push = invalidation_push(&invalidation);
        for (uint32_t i = 0; i < readers->count; i++)
            invalidation_send(&push, readers->ids[i],
                              CLIENT_BCAST | (readers->ids[i] == writer ? CLIENT_NOLOOP : 0));
        push_release(&push);
        release(readers);
        dict_remove(&part->names, name);
    }
    seqlock_release(&part->lock);
    return entry;
}

void readers_invalidate(const struct key *key, uint64_t writer)
{
    struct part *part = lock_part(hash_stripe(key->hash));
    invalidate_and_unlock(part, dict_find(&part->names, key->name), writer);
}

void readers_trim(size_t most)
{
    size_t limit = (size_t)RELAXED_LOAD(client_settings.tracking_table_max_keys);
    while (limit && most > 0 && readers_key_count > limit) {
        struct part *part = lock_part(random_below(STRIPE_COUNT));
        most -= invalidate_and_unlock(part, dict_random(&part->names), 0);
    }
}

void readers_clear(void)
{
    for (size_t index = 0; index < STRIPE_COUNT && readers_key_count; index++) {
        struct part *part = lock_part(index);
        struct dict_iterator iterator = {0};
        for (const struct dict_entry *entry; (entry = dict_next(&part->names, &iterator));)
            release(dict_payload(entry));
        dict_clear(&part->names);
        seqlock_release(&part->lock);
    }
}

static void write_readers(struct info *info)
{
    info_gauge(info, "tracking_total_keys", (int64_t)readers_key_count);
    info_gauge(info, "tracking_total_items", (int64_t)id_count);
}
INFO_FIELDS(INFO_STATS, write_readers)
