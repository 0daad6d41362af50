#include "server/store/item.h"

#include "policies/prefetch.h"
#include "server/base/clock.h"
#include "server/base/memory.h"

static bool needs_wide_lengths(size_t key_length, size_t value_length)
{
    return (key_length | value_length) > UINT8_MAX;
}

static size_t block_size(size_t key_length, size_t value_length)
{
    if ((key_length | value_length) > UINT32_MAX)
        return SIZE_MAX;
    size_t lengths = needs_wide_lengths(key_length, value_length) ? sizeof(struct wide_lengths) : 0;
    return sizeof(struct item) + lengths + key_length + value_length;
}

size_t item_size_for(size_t key_length, size_t value_length)
{
    size_t size = block_size(key_length, value_length);
    return size == SIZE_MAX ? size : memory_footprint(size);
}

size_t item_size(const struct item *item)
{
    return item_size_for(item_key(item).length, item_payload(item).length);
}

size_t item_memory(const struct item *item)
{
    const struct object *object = item_object(item);
    return item_size(item) + (object ? object->bytes : 0);
}

const char *item_type_name(const struct item *item)
{
    const struct object *object = item_object(item);
    return object ? object->type->name : "string";
}

static void set_value_length(struct item *item, size_t length)
{
    if (item->is_wide)
        RELAXED_STORE(item_wide_lengths(item)->value, (uint32_t)length);
    else
        RELAXED_STORE(item->narrow_value_length, (uint8_t)length);
}

/*
 * Freed memory has left the CPU's cache by the time that it is used again, and the next lock would
 * wait for the writes to it. So small items are allocated a few ahead, and fetched together.
 */
enum {
    MAGAZINE_SIZE = 16,
    LARGEST_IN_MAGAZINE = 256,
    SIZE_STEP = 16
};

static _Thread_local struct magazine {
    size_t count;
    char *blocks[MAGAZINE_SIZE];
} magazines[LARGEST_IN_MAGAZINE / SIZE_STEP + 1];

static void refill(struct magazine *magazine, size_t size)
{
    while (magazine->count < MAGAZINE_SIZE &&
           (magazine->blocks[magazine->count] = memory_try_alloc(size)))
        magazine->count++;
    for (size_t offset = 0; offset < size + CACHE_LINE; offset += CACHE_LINE)
        for (size_t i = 0; i < magazine->count; i++)
            prefetch_for_writing(magazine->blocks[i] + (offset < size ? offset : size - 1));
}

static void *allocate(size_t size)
{
    if (size == SIZE_MAX)
        return NULL;
    size = memory_size_class(size); /* a value may later grow into all of it */
    if (size > LARGEST_IN_MAGAZINE)
        return memory_try_alloc(size);
    struct magazine *magazine = &magazines[size / SIZE_STEP];
    if (magazine->count == 0)
        refill(magazine, size);
    return magazine->count ? magazine->blocks[--magazine->count] : NULL;
}

void item_release_magazines(void)
{
    for (struct magazine *magazine = magazines; magazine < magazines + COUNT_OF(magazines);
         magazine++)
        while (magazine->count > 0)
            memory_free(magazine->blocks[--magazine->count]);
}

struct item *item_create(unsigned keyspace, struct bytes key, enum item_kind kind,
                         size_t value_length, int64_t expires_at)
{
    struct item *item = allocate(block_size(key.length, value_length));
    if (!item)
        return NULL;

    memset(item, 0, sizeof *item);
    item->keyspace = keyspace % (1U << KEYSPACE_ID_BITS);
    item->kind = kind % 4;
    item->is_wide = needs_wide_lengths(key.length, value_length);
    if (item->is_wide)
        item_wide_lengths(item)->key = (uint32_t)key.length;
    else
        item->narrow_key_length = (uint8_t)key.length;
    set_value_length(item, value_length);
    item_set_used(item, clock_now() / 1000);
    RELAXED_STORE(item->expires_at, expires_at);
    memcpy((char *)item_key(item).data, key.data, key.length);
    return item;
}

bool item_resize_in_place(struct item *item, size_t value_length)
{
    if (value_length == item_payload(item).length)
        return true;
    size_t key_length = item_key(item).length;
    if (needs_wide_lengths(key_length, value_length) != item->is_wide ||
        item_size_for(key_length, value_length) != item_size(item))
        return false;
    set_value_length(item, value_length);
    return true;
}
