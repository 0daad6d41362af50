#include "server/types/collection_editing.h"

#include "server/base/memory.h"
#include "server/types/packed.h"

enum {
    /* Whatever the settings say. Two more strings of this size still fit a listpack's 4 GiB. */
    MAX_PACKED_SIZE = 1 << 30
};

void *collection_create(const struct object_type *type, unsigned shape, struct bytes packed)
{
    struct collection *collection = object_create(type);
    struct object *owner = &collection->object;
    collection_set_contents(collection, shape,
                            packed.data ? packed_copy(owner, 0, packed) : packed_create(owner, 0));
    return collection;
}

const void *collection_first_block(const struct object *object)
{
    return collection_contents((const struct collection *)object);
}

void collection_destroy(struct object *object)
{
    const struct collection *collection = (struct collection *)object;
    if (collection_is_table(collection))
        dict_clear(collection_contents(collection));
    memory_free(collection_contents(collection));
    memory_free(object);
}

bool collection_can_pack(const struct collection *collection, size_t length, int64_t limit)
{
    return length <= (size_t)limit &&
           listpack_size(collection_contents(collection)) + length <= MAX_PACKED_SIZE;
}

void collection_edit(struct collection *collection, const struct listpack_edit *edit)
{
    void *pack = packed_edit(&collection->object, collection_contents(collection), 0, edit);
    collection_set_contents(collection, collection_shape(collection), pack);
}

void collection_cut(struct collection *collection, size_t at, size_t count)
{
    size_t entries = count * collection_stride(collection);
    size_t to = listpack_forward(collection_contents(collection), at, entries);
    collection_edit(collection, &(struct listpack_edit){.from = at, .to = to, .removed = entries});
}

bool collection_remove(struct collection *collection, struct bytes member)
{
    if (collection_is_table(collection))
        return dict_remove(collection_contents(collection), member);
    size_t at =
        listpack_find(collection_contents(collection), member, collection_stride(collection));
    if (at)
        collection_cut(collection, at, 1);
    return at;
}

static void start_table(struct collection *collection, unsigned layout, size_t size,
                        size_t capacity)
{
    struct dict *dict = memset(object_alloc(&collection->object, size), 0, size);
    dict->owner = &collection->object;
    dict_reserve(dict, capacity);
    collection_set_contents(collection, layout, dict);
}

static void add_all(struct collection *target, const struct collection *source, element_adder *add)
{
    struct collection_iterator iterator = {0};
    for (struct element element; collection_next(source, &iterator, &element);)
        add(target, &element);
}

void collection_convert(struct collection *collection, unsigned layout, size_t table_size,
                        size_t capacity, element_adder *add)
{
    const struct collection old = *collection;
    size_t count = collection_count(&old);
    if (layout & LAYOUT_TABLE)
        start_table(collection, layout, table_size, capacity > count ? capacity : count);
    else
        collection_set_contents(collection, layout, packed_create(&collection->object, 0));
    add_all(collection, &old, add);
    object_free(&collection->object, collection_contents(&old), collection_packed(&old).length);
}

struct object *collection_copy(const struct collection *source, element_adder *add)
{
    unsigned shape = collection_shape(source);
    if (!collection_is_table(source))
        return collection_create(source->object.type, shape, collection_packed(source));
    struct collection *copy = object_create(source->object.type);
    start_table(copy, shape | LAYOUT_TABLE, sizeof(struct dict), collection_count(source));
    add_all(copy, source, add);
    return &copy->object;
}

static void move_contents(void *context, void *contents, size_t size)
{
    struct collection *collection = context;
    collection_set_contents(collection, collection->contents & LAYOUT_MASK,
                            defrag_move(contents, size));
}

void collection_offer_contents(struct collection *collection, size_t size, struct defrag *defrag)
{
    defrag_offer(defrag, collection_contents(collection), size, move_contents, collection);
}

uint64_t collection_defrag(struct object *object, uint64_t cursor, struct defrag *defrag)
{
    struct collection *collection = (struct collection *)object;
    if (!collection_is_table(collection)) {
        collection_offer_contents(collection, collection_packed(collection).length, defrag);
        return 0;
    }
    cursor = dict_defrag(collection_contents(collection), cursor, defrag, NULL);
    if (cursor == 0)
        collection_offer_contents(collection, sizeof(struct dict), defrag);
    return cursor;
}

void collection_moved(struct object *object)
{
    const struct collection *collection = (struct collection *)object;
    if (collection_is_table(collection))
        ((struct dict *)collection_contents(collection))->owner = object;
}
