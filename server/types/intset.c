#include "server/types/intset.h"

#include <endian.h>

#include "server/types/packed.h"

/* All little-endian. Packed, because bytes from a file are read wherever they lie. */
struct __attribute__((packed)) intset {
    uint32_t width, count;
    char integers[];
};

static size_t width_of(const struct intset *set)
{
    return le32toh(set->width);
}

static size_t size_for(size_t width, size_t count)
{
    return sizeof(struct intset) + width * count;
}

static inline int64_t load(const struct intset *set, size_t width, size_t index)
{
    const char *slot = set->integers + index * width;
    uint64_t bits = 0;
    if (width == sizeof(int16_t)) {
        memcpy(&bits, slot, sizeof(int16_t));
        return (int16_t)le64toh(bits);
    }
    if (width == sizeof(int32_t)) {
        memcpy(&bits, slot, sizeof(int32_t));
        return (int32_t)le64toh(bits);
    }
    memcpy(&bits, slot, sizeof bits);
    return (int64_t)le64toh(bits);
}

static void store(struct intset *set, size_t width, size_t index, int64_t value)
{
    uint64_t bits = htole64((uint64_t)value);
    memcpy(set->integers + index * width, &bits, width);
}

struct intset *intset_create(struct object *owner)
{
    const struct intset empty = {.width = htole32(sizeof(int16_t))};
    return packed_copy(owner, 0, intset_bytes(&empty));
}

bool intset_validate(struct bytes bytes)
{
    const struct intset *set = (const struct intset *)bytes.data;
    if (bytes.length < sizeof *set)
        return false;
    size_t width = width_of(set);
    if ((width != 2 && width != 4 && width != 8) || intset_bytes(set).length != bytes.length)
        return false;
    for (size_t i = 1; i < intset_count(set); i++) {
        if (load(set, width, i - 1) >= load(set, width, i))
            return false;
    }
    return true;
}

struct bytes intset_bytes(const struct intset *set)
{
    return (struct bytes){(const char *)set, size_for(width_of(set), intset_count(set))};
}

size_t intset_count(const struct intset *set)
{
    return le32toh(set->count);
}

int64_t intset_get(const struct intset *set, size_t index)
{
    return load(set, width_of(set), index);
}

bool intset_find(const struct intset *set, int64_t value, size_t *index)
{
    size_t low = 0, high = intset_count(set);
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (intset_get(set, middle) < value)
            low = middle + 1;
        else
            high = middle;
    }
    *index = low;
    return low < intset_count(set) && intset_get(set, low) == value;
}

struct intset *intset_insert(struct object *owner, struct intset *set, size_t index, int64_t value)
{
    size_t count = intset_count(set), old_width = width_of(set);
    size_t needed = value == (int16_t)value ? 2 : value == (int32_t)value ? 4 : 8;
    size_t width = needed > old_width ? needed : old_width;
    set = packed_resize(owner, set, size_for(old_width, count), size_for(width, count + 1));

    /* From the back, so that nothing is overwritten before it is read. */
    for (size_t i = count; width != old_width && i > 0; i--)
        store(set, width, i - 1, load(set, old_width, i - 1));

    char *slot = set->integers + index * width;
    memmove(slot + width, slot, (count - index) * width);
    store(set, width, index, value);
    set->width = htole32((uint32_t)width);
    set->count = htole32((uint32_t)count + 1);
    return set;
}

struct intset *intset_remove(struct object *owner, struct intset *set, size_t index)
{
    size_t count = intset_count(set) - 1, width = width_of(set);
    char *slot = set->integers + index * width;
    memmove(slot, slot + width, (count - index) * width);
    set->count = htole32((uint32_t)count);
    return packed_resize(owner, set, size_for(width, count + 1), size_for(width, count));
}
