#include "server/store/recode.h"

#include "server/base/counters.h"
#include "server/base/memory.h"
#include "server/compression/codec.h"
#include "server/store/dictionaries.h"
#include "server/store/item_string.h"
#include "server/store/keyspace.h"
#include "server/store/link.h"

static struct item *create_like(const struct item *item, enum item_kind kind, size_t length)
{
    struct item *fresh =
        item_create(item->keyspace, item_key(item), kind, length, item_expiry(item));
    if (fresh)
        RELAXED_STORE(fresh->used_and_shard, RELAXED_LOAD(item->used_and_shard));
    return fresh;
}

static struct item *swap_for_frame(struct item *item, unsigned slot, struct bytes frame)
{
    struct compressed_header header = {
        .length = item_string_length(item) % (1U << COMPRESSED_LENGTH_BITS),
        .slot = slot % (1U << COMPRESSED_SLOT_BITS),
        .is_edited = item_string_is_edited(item),
    };
    struct item *fresh = create_like(item, ITEM_COMPRESSED_STRING, sizeof header + frame.length);
    if (!fresh)
        return NULL;
    memcpy(mempcpy(item_writable_value(fresh), &header, sizeof header), frame.data, frame.length);
    compressed_count(fresh, 1);
    item_replace(item, fresh, hash_bytes(item_key(item)));
    return fresh;
}

static char *make_frame(const struct item *item, unsigned slot, size_t *frame_length)
{
    if (!item_is_compressed(item))
        return codec_compress(dictionaries_at(slot), item_payload(item), frame_length);
    size_t length = item_string_length(item);
    char *string = memory_try_alloc(length), *frame = NULL;
    if (string && compressed_read(item, string))
        frame = codec_compress(dictionaries_at(slot), (struct bytes){string, length}, frame_length);
    memory_free(string);
    return frame;
}

struct item *recode_compress(struct item *item, unsigned slot, size_t most_bytes,
                             size_t *frame_length)
{
    size_t length;
    char *frame =
        item_string_length(item) >> COMPRESSED_LENGTH_BITS ? NULL : make_frame(item, slot, &length);
    if (!frame)
        return NULL;
    counter_add(COUNTER_COMPRESSIONS, 1);
    *frame_length = length;
    size_t size = item_size_for(item_key(item).length, sizeof(struct compressed_header) + length);
    struct item *fresh =
        size <= most_bytes ? swap_for_frame(item, slot, (struct bytes){frame, length}) : NULL;
    memory_free(frame);
    return fresh;
}

struct item *recode_expand(struct item *item)
{
    struct compressed_header header = compressed_header(item);
    struct item *fresh =
        create_like(item, header.is_edited ? ITEM_EDITED_STRING : ITEM_STRING, header.length);
    if (!fresh || !compressed_read(item, item_writable_value(fresh))) {
        memory_free(fresh);
        return NULL;
    }
    item_replace(item, fresh, hash_bytes(item_key(item)));
    return fresh;
}

struct item *recode_lock(struct key_note key, enum lock_result *locked)
{
    *locked = stripe_trylock(hash_stripe(key.hash));
    if (*locked == LOCK_BUSY)
        return NULL;
    const struct keyspace *keyspace = keyspace_by_id(key.keyspace);
    struct item *item = keyspace && RELAXED_LOAD(keyspace->db) != KEYSPACE_FLUSHED
                            ? table_guess(&keyspace->table, key.hash)
                            : NULL;
    if (item && item_is_string(item) && key_note_of(item).hash == key.hash)
        return item;
    recode_unlock(key, *locked);
    return NULL;
}

void recode_unlock(struct key_note key, enum lock_result locked)
{
    stripe_unlock(hash_stripe(key.hash), locked);
}
