#include "server/types/collection.h"

#include "server/base/memory.h"
#include "server/base/random.h"
#include "server/store/headroom.h"
#include "server/types/intset.h"

enum {
    /* A random draw from a dict costs about as much as walking past this many entries. */
    STEPS_PER_DRAW = 16,
    /* Bounds a scan of a table that was reserved and never filled. */
    SCANNED_BUCKETS_PER_ELEMENT = 10
};

size_t collection_count(const struct collection *collection)
{
    const void *contents = collection_contents(collection);
    if (collection_is_table(collection))
        return ((const struct dict *)contents)->count;
    if (collection_is_intset(collection))
        return intset_count(contents);
    return listpack_count(contents) / collection_stride(collection);
}

static void read_integer(const struct collection *collection, size_t index, struct element *element)
{
    int64_t integer = intset_get(collection_contents(collection), index);
    element->member = number_format_integer(integer, element->member_space);
    element->value = bytes_of("");
    element->score = 1;
}

bool collection_find(const struct collection *collection, struct bytes member,
                     struct element *element)
{
    const void *contents = collection_contents(collection);
    if (collection_is_table(collection)) {
        const struct dict_entry *entry = dict_find(contents, member);
        if (entry && element)
            collection_read_entry(collection, entry, element);
        return entry;
    }
    if (collection_is_intset(collection)) {
        int64_t integer;
        size_t index;
        bool found =
            number_parse_integer(member, &integer) && intset_find(contents, integer, &index);
        if (found && element)
            read_integer(collection, index, element);
        return found;
    }
    size_t at = listpack_find(contents, member, collection_stride(collection));
    if (at && element)
        collection_read_packed(collection, at, element);
    return at;
}

bool collection_next(const struct collection *collection, struct collection_iterator *iterator,
                     struct element *element)
{
    const void *contents = collection_contents(collection);
    if (collection_is_table(collection)) {
        const struct dict_entry *entry = dict_next(contents, &iterator->table);
        if (entry)
            collection_read_entry(collection, entry, element);
        return entry;
    }
    if (collection_is_intset(collection)) {
        if (iterator->position == intset_count(contents))
            return false;
        read_integer(collection, iterator->position++, element);
        return true;
    }
    size_t at = iterator->position ? iterator->position : LISTPACK_FIRST;
    if (at == listpack_end(contents))
        return false;
    iterator->position = collection_read_packed(collection, at, element);
    return true;
}

/* Takes each element in turn with the chance that leaves every choice of `count` equally likely. */
static void sample_by_walking(const struct collection *collection, size_t count,
                              element_visitor *visit, void *context)
{
    struct collection_iterator iterator = {0};
    struct element element;
    size_t left = collection_count(collection);
    for (; count && collection_next(collection, &iterator, &element); left--) {
        if (count < left && random_below(left) >= count)
            continue;
        if (!visit(context, &element))
            return;
        count--;
    }
}

uint64_t collection_scan(const struct collection *collection, uint64_t cursor, size_t count,
                         element_visitor *visit, void *context)
{
    if (!collection_is_table(collection)) {
        sample_by_walking(collection, SIZE_MAX, visit, context);
        return 0;
    }
    size_t visited = 0, buckets = 0;
    do {
        const struct dict_entry *entry = dict_scan(collection_contents(collection), &cursor);
        for (struct element element; entry; entry = entry->next, visited++) {
            collection_read_entry(collection, entry, &element);
            if (!visit(context, &element))
                return 0;
        }
    } while (cursor && visited < count && ++buckets / SCANNED_BUCKETS_PER_ELEMENT < count);
    return cursor;
}

static bool is_listpack(const struct collection *collection)
{
    return !collection_is_table(collection) && !collection_is_intset(collection);
}

void collection_random(const struct collection *collection, struct element *element)
{
    const void *contents = collection_contents(collection);
    if (collection_is_table(collection)) {
        collection_read_entry(collection, dict_random(contents), element);
        return;
    }
    size_t index = random_below(collection_count(collection));
    if (collection_is_intset(collection))
        read_integer(collection, index, element);
    else
        collection_read_packed(
            collection, listpack_seek(contents, index * collection_stride(collection)), element);
}

static void sample_by_drawing(const struct collection *collection, size_t count,
                              element_visitor *visit, void *context)
{
    struct dict drawn = {0};
    while (drawn.count < count) {
        struct element element;
        bool is_new;
        collection_random(collection, &element);
        /* A member of a table may be long, and its address tells it apart as well. */
        struct bytes address = {(const char *)&element.member.data, sizeof element.member.data};
        dict_put(&drawn, collection_is_table(collection) ? address : element.member, 0, &is_new);
        if (is_new && !visit(context, &element))
            break;
    }
    dict_clear(&drawn);
}

void collection_sample(const struct collection *collection, size_t count, element_visitor *visit,
                       void *context)
{
    if (count == 1)
        collection_sample_with_repeats(collection, 1, visit, context);
    else if (is_listpack(collection) || count > collection_count(collection) / STEPS_PER_DRAW ||
             !headroom_covers(0, count * HEADROOM_PER_ELEMENT))
        sample_by_walking(collection, count, visit, context);
    else
        sample_by_drawing(collection, count, visit, context);
}

/* The offset of each element of a listpack, so that many draws need only one walk. */
static uint32_t *index_elements(const struct collection *collection, size_t count)
{
    uint32_t *offsets = memory_alloc(count * sizeof *offsets);
    for (size_t i = 0, at = LISTPACK_FIRST; i < count; i++) {
        offsets[i] = (uint32_t)at;
        at = listpack_forward(collection_contents(collection), at, collection_stride(collection));
    }
    return offsets;
}

void collection_sample_with_repeats(const struct collection *collection, size_t count,
                                    element_visitor *visit, void *context)
{
    size_t total = collection_count(collection);
    if (!total)
        return;
    uint32_t *offsets =
        count > 1 && is_listpack(collection) ? index_elements(collection, total) : NULL;
    for (struct element element; count; count--) {
        if (offsets)
            collection_read_packed(collection, offsets[random_below(total)], &element);
        else
            collection_random(collection, &element);
        if (!visit(context, &element))
            break;
    }
    memory_free(offsets);
}
