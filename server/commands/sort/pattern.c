#include "server/commands/sort/pattern.h"

#include "server/commands/collections/lookup.h"
#include "server/types/hash.h"

static struct bytes between(const char *start, const char *end)
{
    return (struct bytes){start, (size_t)(end - start)};
}

bool pattern_has_star(struct bytes pattern)
{
    return memchr(pattern.data, '*', pattern.length) != NULL;
}

static bool read_whole(const struct item *item, struct pattern_lookup *lookup)
{
    if (!item_is_string(item))
        return false;
    item_strings_release();
    bool is_read = item_string(item, &lookup->found.value);
    lookup->name.failed |= !is_read;
    return is_read;
}

static bool read_field(const struct item *item, struct bytes field, struct element *found)
{
    return !item_is_string(item) && object_is(item_object(item), &hash_type) &&
           hash_find((const struct hash *)item_object(item), field, found);
}

bool pattern_look_up(const struct call *call, struct bytes pattern, struct bytes element,
                     struct pattern_lookup *lookup)
{
    const char *star = memchr(pattern.data, '*', pattern.length);
    if (!star) {
        lookup->found.value = element;
        return bytes_is(pattern, "#");
    }
    const char *end = pattern.data + pattern.length;
    const char *arrow = memmem(star, (size_t)(end - star), "->", 2);
    bool has_field = arrow && arrow + 2 < end;

    lookup->name.length = 0;
    buffer_append(&lookup->name, between(pattern.data, star));
    buffer_append(&lookup->name, element);
    buffer_append(&lookup->name, between(star + 1, has_field ? arrow : end));
    struct key key = key_of(call_key(call, 1).db, buffer_bytes(&lookup->name));
    const struct item *item = lookup->name.failed ? NULL : store_find(&key, ACCESS_READ);
    return item && (has_field ? read_field(item, between(arrow + 2, end), &lookup->found)
                              : read_whole(item, lookup));
}
