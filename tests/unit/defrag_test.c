/* Every type offers all its blocks, in slices, and is the same after they have moved. */
#include "server/config/settings.h"
#include "server/store/defrag.h"
#include "server/types/hash.h"
#include "server/types/list.h"
#include "server/types/set.h"
#include "server/types/stream.h"
#include "server/types/zset.h"
#include "tests/support/test.h"
#include "tests/unit/types_support.h"

enum {
    MANY = 3000,
    FEW = 5,
    GROUPS = 3,
    CONSUMERS = 40,
    MOST_BLOCKS_IN_A_SLICE = 100
};

static struct bytes text(size_t number)
{
    return sample_text(number, true);
}

static struct stream_id id_of(size_t number)
{
    return (struct stream_id){number + 1, 0};
}

static void add_entry(struct stream *stream, size_t number)
{
    stream_append(stream, id_of(number), (struct bytes[]){text(1), text(number)}, 1);
    struct bytes group_name = text(number % GROUPS), name = text(number % CONSUMERS);
    stream_group_create(stream, group_name, STREAM_ID_MIN, 0);
    struct stream_group *group = tree_find(&stream->groups, &group_name);
    stream_consumer_create(stream, group, name, 0);
    stream_pending_assign(stream_pending_create(stream, group, id_of(number)),
                          tree_find(&group->consumers, &name));
}

static void add(struct object *object, size_t number)
{
    if (object->type == &hash_type)
        hash_set((struct hash *)object, text(number), text(number + 1));
    else if (object->type == &set_type)
        set_add((struct set *)object, text(number));
    else if (object->type == &zset_type)
        zset_add((struct zset *)object, text(number), (double)(number % 7));
    else if (object->type == &list_type)
        list_push((struct list *)object, LIST_TAIL_END, text(number));
    else
        add_entry((struct stream *)object, number);
}

static void remove_entry(struct stream *stream, size_t number)
{
    struct bytes group_name = text(number % GROUPS), name = text(number % CONSUMERS);
    struct stream_group *group = tree_find(&stream->groups, &group_name);
    struct stream_consumer *consumer = group ? tree_find(&group->consumers, &name) : NULL;
    stream_delete(stream, id_of(number));
    if (group && number % 1000 == 999)
        stream_group_destroy(stream, group);
    else if (consumer && number % 50 == 0)
        stream_consumer_destroy(stream, group, consumer);
}

static void take_out(struct object *object, size_t number)
{
    if (object->type == &hash_type)
        hash_remove((struct hash *)object, text(number));
    else if (object->type == &set_type)
        set_remove((struct set *)object, text(number));
    else if (object->type == &zset_type)
        zset_remove((struct zset *)object, text(number));
    else if (object->type == &list_type)
        list_remove_equal((struct list *)object, text(number), 1, LIST_HEAD_END);
    else
        remove_entry((struct stream *)object, number);
}

static struct object *create(const struct object_type *type, size_t count)
{
    type_settings.hash_max_listpack_entries = type_settings.zset_max_listpack_entries = 16;
    type_settings.hash_max_listpack_value = type_settings.zset_max_listpack_value = 64;
    type_settings.set_max_intset_entries = 16;
    type_settings.set_max_listpack_entries = 32;
    type_settings.set_max_listpack_value = 64;
    type_settings.list_max_listpack_size = type_settings.stream_node_max_entries = 4;
    struct object *object = type == &hash_type   ? (void *)hash_create()
                            : type == &set_type  ? (void *)set_create()
                            : type == &zset_type ? (void *)zset_create()
                            : type == &list_type ? (void *)list_create()
                                                 : (void *)stream_create();
    for (size_t number = 0; number < count; number++)
        add(object, number);
    return object;
}

static void check_same_members(const struct collection *moved, const struct collection *twin)
{
    check_storage(moved);
    CHECK_INT(collection_count(moved), collection_count(twin));
    struct collection_iterator iterator = {0};
    for (struct element wanted, found; collection_next(twin, &iterator, &wanted);)
        CHECK(collection_find(moved, wanted.member, &found) &&
              bytes_equal(found.value, wanted.value) && found.score == wanted.score);
}

static void check_same_order(const struct zset *moved, const struct zset *twin, bool reverse)
{
    struct range all = {0, collection_count(&twin->collection)};
    struct zset_iterator a = zset_iterate(moved, all, reverse),
                         b = zset_iterate(twin, all, reverse);
    for (struct element wanted, found; zset_next(&b, &wanted);) {
        size_t rank;
        CHECK(zset_next(&a, &found) && bytes_equal(found.member, wanted.member));
        CHECK(zset_rank(moved, wanted.member, &rank, &found.score));
        CHECK_INT(rank, reverse ? b.left : all.count - 1 - b.left);
    }
}

static void check_same_list(const struct list *moved, const struct list *twin, bool reverse)
{
    struct range all = {0, twin->count};
    CHECK_INT(moved->count, twin->count);
    struct list_iterator a = list_iterate(moved, all, reverse),
                         b = list_iterate(twin, all, reverse);
    for (struct bytes wanted, found; list_next(&b, &wanted);)
        CHECK(list_next(&a, &found) && bytes_equal(found, wanted));
}

static void check_same_group(const struct stream_group *moved, const struct stream_group *twin)
{
    CHECK(moved && moved->pending.count == twin->pending.count &&
          moved->consumers.count == twin->consumers.count);
    TREE_EACH (const struct stream_pending, wanted, &twin->pending) {
        const struct stream_pending *found = tree_find(&moved->pending, &wanted->id);
        CHECK(found &&
              found->consumer == tree_find(&moved->consumers, &wanted->consumer->name.text));
        CHECK(tree_find(&found->consumer->pending, &wanted->id) == &found->in_consumer);
    }
}

static void check_same_stream(const struct stream *moved, const struct stream *twin)
{
    CHECK(moved->nodes.count == twin->nodes.count && moved->groups.count == twin->groups.count);
    TREE_EACH (const struct stream_node, wanted, &twin->nodes) {
        const struct stream_node *found = tree_find(&moved->nodes, &wanted->base);
        CHECK(found && bytes_equal(listpack_bytes(found->pack), listpack_bytes(wanted->pack)));
    }
    TREE_EACH (const struct stream_group, group, &twin->groups)
        check_same_group(tree_find(&moved->groups, &group->name.text), group);
}

static void check_same_and_destroy(void *moved, void *twin)
{
    const struct object_type *type = ((struct object *)twin)->type;
    if (type == &stream_type)
        check_same_stream(moved, twin);
    else if (type != &list_type)
        check_same_members(moved, twin);
    for (int reverse = 0; reverse < 2; reverse++) {
        if (type == &list_type)
            check_same_list(moved, twin, reverse);
        if (type == &zset_type)
            check_same_order(moved, twin, reverse);
    }
    DESTROY(moved);
    DESTROY(twin);
}

/* Moves the object's own struct too, as the store would. Returns the bytes that were offered. */
static size_t move_a_slice(struct object **object, uint64_t *cursor)
{
    const struct object_type *type = (*object)->type;
    struct defrag defrag;
    defrag_begin(&defrag, true);
    *cursor = type->defrag(*object, *cursor, &defrag);
    CHECK_BETWEEN(defrag_end(&defrag), 0, MOST_BLOCKS_IN_A_SLICE);
    *object = defrag_move(*object, type->size);
    if (type->moved)
        type->moved(*object);
    return defrag.offered_bytes;
}

static void check_every_block_moves(const struct object_type *type, size_t count)
{
    struct object *object = create(type, count);
    size_t offered = memory_size_class(type->size);
    uint64_t cursor = 0;
    do
        offered += move_a_slice(&object, &cursor);
    while (cursor);
    CHECK_INT(offered, object->bytes);
    check_same_and_destroy(object, create(type, count));
}

/* The removals overtake the cursor, and so take away what it rests on. */
static void check_changes_between_slices(const struct object_type *type, size_t removals_per_slice)
{
    struct object *object = create(type, MANY), *twin = create(type, MANY);
    uint64_t cursor = 0;
    for (size_t number = 0; number < MANY; number++) {
        if (number % removals_per_slice == 0)
            move_a_slice(&object, &cursor);
        take_out(object, number);
        take_out(twin, number);
        if (number % 4 == 0) {
            add(object, MANY + number / 4);
            add(twin, MANY + number / 4);
        }
    }
    check_same_and_destroy(object, twin);
}

/* As when the key has been given another value. */
static void check_foreign_cursor(const struct object_type *type, uint64_t cursor)
{
    struct object *object = create(type, MANY);
    while (cursor)
        move_a_slice(&object, &cursor);
    check_same_and_destroy(object, create(type, MANY));
}

static void check_type(const struct object_type *type)
{
    check_every_block_moves(type, FEW);
    check_every_block_moves(type, MANY);
    check_changes_between_slices(type, 7);
    check_changes_between_slices(type, 400);
    check_foreign_cursor(type, 1);
    check_foreign_cursor(type, 3);
    check_foreign_cursor(type, UINT64_MAX);
}
TEST_CASE(hashes_move, check_type, &hash_type)
TEST_CASE(sets_move, check_type, &set_type)
TEST_CASE(sorted_sets_move, check_type, &zset_type)
TEST_CASE(lists_move, check_type, &list_type)
TEST_CASE(streams_move, check_type, &stream_type)
