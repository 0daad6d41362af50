#include "server/store/store.h"

#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/store/budget.h"
#include "server/store/compressor.h"
#include "server/store/keyspace.h"
#include "server/store/link.h"
#include "server/store/observer.h"
#include "server/store/stripes.h"
#include "server/store/suspension.h"

static struct item *create(const struct key *key, enum item_kind kind, size_t length,
                           int64_t expires_at)
{
    if (kind != ITEM_OBJECT && !budget_could_hold(item_size_for(key->name.length, length)))
        return NULL;
    return item_create(keyspace_for_writing(key->db)->id, key->name, kind, length, expires_at);
}

void store_expire_hidden(const struct key *key, int64_t expires_at)
{
    stripe_require(hash_stripe(key->hash));
    const struct keyspace *keyspace = keyspace_of_db(key->db);
    struct item *hidden = keyspace ? table_find(&keyspace->table, key->hash, key->name) : NULL;
    if (hidden && (expires_at == NEVER_EXPIRES || expires_at == item_expiry(hidden)))
        item_unlink(hidden, key->hash, DEPARTURE_EXPIRED);
}

static struct item *install(const struct key *key, struct item *old, struct item *fresh)
{
    if (old) {
        item_replace(old, fresh, key->hash);
        return fresh;
    }
    if (UNLIKELY(store_keeps_expired()) && !clock_thread_expires_nothing)
        store_expire_hidden(key, NEVER_EXPIRES);
    if (!item_link(fresh, key->hash)) {
        memory_free(fresh);
        return NULL;
    }
    if (store_observer)
        store_observer(key, KEY_ADDED);
    return fresh;
}

static struct item *set_value(const struct key *key, struct item *old, enum item_kind kind,
                              struct bytes value, int64_t expires_at)
{
    struct item *fresh = create(key, kind, value.length, expires_at);
    if (!fresh)
        return NULL;
    memcpy(item_writable_value(fresh), value.data, value.length);
    return install(key, old, fresh);
}

struct item *store_set_string(const struct key *key, struct item *old, struct bytes value,
                              int64_t expires_at)
{
    if (!old || old->kind != ITEM_STRING || !item_resize_in_place(old, value.length))
        return compressor_note_write(set_value(key, old, ITEM_STRING, value, expires_at), true);

    /* A lock-free reader may copy half of each value, but the stripe's version will tell it so. */
    memmove(item_writable_value(old), value.data, value.length);
    item_set_expiry(old, key->hash, expires_at);
    return compressor_note_write(old, false);
}

/* Fills a new item with as much of the old one's string as fits, and then zeros. */
static bool carry_over(struct item *fresh, const struct item *old, size_t length)
{
    struct bytes kept = bytes_of("");
    if (old && item_is_string(old) && !item_string(old, &kept))
        return false;
    kept = bytes_truncate(kept, length);
    memset(mempcpy(item_writable_value(fresh), kept.data, kept.length), 0, length - kept.length);
    return true;
}

struct item *store_resize_string(const struct key *key, struct item *old, size_t length)
{
    size_t present = old ? item_payload(old).length : 0;
    if (old && old->kind == ITEM_EDITED_STRING && item_resize_in_place(old, length)) {
        if (length > present)
            memset(item_writable_value(old) + present, 0, length - present);
        return compressor_note_write(old, false);
    }
    struct item *fresh =
        create(key, ITEM_EDITED_STRING, length, old ? item_expiry(old) : NEVER_EXPIRES);
    if (!fresh || !carry_over(fresh, old, length)) {
        memory_free(fresh);
        return NULL;
    }
    return compressor_note_write(install(key, old, fresh), true);
}

struct item *store_set_object(const struct key *key, struct item *old, struct object *object,
                              int64_t expires_at)
{
    struct bytes address = {(const char *)&object, sizeof(void *)};
    struct item *item = set_value(key, old, ITEM_OBJECT, address, expires_at);
    if (!item)
        log_fatal("Out of memory storing a key. Set maxmemory below what is free.");
    item_note_if_oversized(item, key->hash);
    return item;
}

/* A compressed string stays so, and an object is shared. */
static struct item *set_same(const struct item *item, const struct key *to, struct item *old)
{
    struct item *copy = set_value(to, old, item->kind, item_payload(item), item_expiry(item));
    if (!copy || !item_is_compressed(copy))
        return compressor_note_write(copy, true);
    compressed_count(copy, 1);
    return copy;
}

struct item *store_copy(struct item *item, const struct key *to, struct item *old)
{
    const struct object *object = item_object(item);
    if (object)
        return store_set_object(to, old, object->type->copy(object), item_expiry(item));
    return set_same(item, to, old);
}

struct item *store_move(const struct key *from, struct item *item, const struct key *to,
                        struct item *old)
{
    struct item *moved = set_same(item, to, old);
    if (!moved)
        return NULL;
    item_unlink_keeping_object(item, from->hash);
    item_note_if_oversized(moved, to->hash);
    return moved;
}

void store_object_changed(const struct key *key, struct item *item)
{
    item_recount(item, key->hash);
    item_note_if_oversized(item, key->hash);
}

void store_set_expiry(const struct key *key, struct item *item, int64_t expires_at)
{
    item_set_expiry(item, key->hash, expires_at);
}

void store_delete(const struct key *key, struct item *item)
{
    item_unlink(item, key->hash, DEPARTURE_DELETED);
}

int64_t store_idle_seconds(const struct item *item)
{
    return item_idle_seconds(item, clock_now() / 1000);
}

void store_set_idle_seconds(struct item *item, int64_t seconds)
{
    item_set_used(item, clock_now() / 1000 -
                            (seconds < LONGEST_IDLE_SECONDS ? seconds : LONGEST_IDLE_SECONDS));
}

unsigned store_frequency(const struct item *item)
{
    newcomer_admit();
    return shards_frequency(item);
}

void store_set_frequency(struct item *item, unsigned frequency)
{
    newcomer_admit();
    shards_set_frequency(item, frequency);
}
