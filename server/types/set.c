#include "server/types/set.h"

#include "server/base/macros.h"
#include "server/config/settings.h"
#include "server/types/collection_editing.h"
#include "server/types/intset.h"

enum {
    /* Whatever the settings, so that a block's size fits its header. */
    MAX_LISTPACK_MEMBERS = 1 << 16,
    MAX_LISTPACK_LENGTH = 1 << 15,
    MAX_INTSET_MEMBERS = 1 << 30
};

static size_t at_most(int64_t setting, size_t cap)
{
    return (size_t)setting < cap ? (size_t)setting : cap;
}

static bool fits_listpack(size_t count, size_t length)
{
    return count <= at_most(RELAXED_LOAD(type_settings.set_max_listpack_entries),
                            MAX_LISTPACK_MEMBERS) &&
           length <=
               at_most(RELAXED_LOAD(type_settings.set_max_listpack_value), MAX_LISTPACK_LENGTH);
}

static bool fits_as_packed(const struct collection *members, size_t count)
{
    return collection_is_intset(members)
               ? count <=
                     at_most(RELAXED_LOAD(type_settings.set_max_intset_entries), MAX_INTSET_MEMBERS)
               : fits_listpack(count, 0);
}

/* For a listpack or a table that lacks the member and has room for it. */
static void add_new(struct collection *members, struct bytes member)
{
    if (collection_is_table(members)) {
        dict_put(collection_contents(members), member, 0, NULL);
        return;
    }
    size_t end = listpack_end(collection_contents(members));
    struct listpack_value value = listpack_value_of(member);
    collection_edit(members, &(struct listpack_edit){end, end, 0, &value, 1});
}

static void add_element(struct collection *members, const struct element *element)
{
    add_new(members, element->member);
}

static void convert(struct collection *members, bool to_table, size_t capacity)
{
    collection_convert(members, SHAPE_MEMBERS | (to_table ? LAYOUT_TABLE : 0), sizeof(struct dict),
                       capacity, add_element);
}

static bool add_integer(struct set *set, int64_t integer)
{
    struct collection *members = &set->collection;
    struct intset *integers = collection_contents(members);
    size_t index;
    if (intset_find(integers, integer, &index))
        return false;
    integers = intset_insert(&members->object, integers, index, integer);
    collection_set_contents(members, SHAPE_INTEGERS, integers);
    set_reserve(set, intset_count(integers));
    return true;
}

struct set *set_create(void)
{
    struct set *set = object_create(&set_type);
    collection_set_contents(&set->collection, SHAPE_INTEGERS,
                            intset_create(&set->collection.object));
    return set;
}

bool set_add(struct set *set, struct bytes member)
{
    struct collection *members = &set->collection;
    if (collection_is_table(members)) {
        bool added;
        dict_put(collection_contents(members), member, 0, &added);
        return added;
    }
    int64_t integer;
    if (collection_is_intset(members) && number_parse_integer(member, &integer))
        return add_integer(set, integer);
    if (collection_find(members, member, NULL))
        return false;

    bool needs_table = !fits_listpack(collection_count(members) + 1, member.length);
    if (needs_table || collection_is_intset(members))
        convert(members, needs_table, 0);
    add_new(members, member);
    return true;
}

bool set_remove(struct set *set, struct bytes member)
{
    struct collection *members = &set->collection;
    if (!collection_is_intset(members))
        return collection_remove(members, member);

    struct intset *integers = collection_contents(members);
    int64_t integer;
    size_t index;
    if (!number_parse_integer(member, &integer) || !intset_find(integers, integer, &index))
        return false;
    collection_set_contents(members, SHAPE_INTEGERS,
                            intset_remove(&members->object, integers, index));
    return true;
}

void set_pop(struct set *set, size_t count, element_visitor *visit, void *context)
{
    for (struct element element; count && collection_count(&set->collection); count--) {
        collection_random(&set->collection, &element);
        if (!visit(context, &element))
            return;
        set_remove(set, element.member);
    }
}

void set_reserve(struct set *set, size_t count)
{
    struct collection *members = &set->collection;
    if (collection_is_table(members))
        dict_reserve(collection_contents(members), count);
    else if (!fits_as_packed(members, count))
        convert(members, !fits_listpack(count, 0), count);
}

struct bytes set_intset(const struct set *set)
{
    return collection_is_intset(&set->collection) ? collection_packed(&set->collection)
                                                  : (struct bytes){0};
}

struct set *set_from_intset(struct bytes bytes)
{
    if (!intset_validate(bytes))
        return NULL;
    struct set *set = collection_create(&set_type, SHAPE_INTEGERS, bytes);
    set_reserve(set, collection_count(&set->collection));
    return set;
}

struct set *set_from_listpack(const uint8_t *pack)
{
    struct set *set = set_create();
    set_reserve(set, listpack_count(pack));
    for (size_t at = LISTPACK_FIRST; at < listpack_end(pack);) {
        char space[INTEGER_TEXT_SIZE];
        if (!set_add(set, listpack_text(listpack_read(pack, &at), space))) {
            collection_destroy(&set->collection.object);
            return NULL;
        }
    }
    return set;
}

static const char *encoding(const struct object *object)
{
    return collection_is_intset((const struct collection *)object) ? "intset" : "hashtable";
}

static struct object *copy(const struct object *object)
{
    return collection_copy((const struct collection *)object, add_element);
}

const struct object_type set_type = {
    .name = "set",
    .encoding = encoding,
    .copy = copy,
    .destroy = collection_destroy,
    .contents = collection_first_block,
    .defrag = collection_defrag,
    .size = sizeof(struct set),
    .moved = collection_moved,
};
