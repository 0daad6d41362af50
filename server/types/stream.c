#include "server/types/stream.h"

#include "server/base/memory.h"
#include "server/config/settings.h"
#include "server/types/packed.h"
#include "server/types/stream_defrag.h"

static int compare_base(const void *id, const void *node)
{
    return stream_id_compare(*(const struct stream_id *)id,
                             ((const struct stream_node *)node)->base);
}

struct stream *stream_create(void)
{
    struct stream *stream = object_create(&stream_type);
    stream->nodes.compare = compare_base;
    stream_groups_init(stream);
    return stream;
}

static struct stream_node *add_node(struct stream *stream, struct stream_id base, uint8_t *pack)
{
    struct stream_node *node = object_alloc(&stream->object, sizeof *node);
    node->base = base;
    node->pack = pack;
    tree_insert(&stream->nodes, &base, node);
    stream->length += stream_node_live_count(node);
    return node;
}

static void remove_node(struct stream *stream, struct stream_node *node)
{
    stream->length -= stream_node_live_count(node);
    tree_remove(&stream->nodes, node);
    object_free(&stream->object, node->pack, listpack_size(node->pack));
    object_free(&stream->object, node, sizeof *node);
}

static bool has_room(const struct stream_node *node, const struct bytes *pairs, size_t pair_count)
{
    size_t max_bytes = (size_t)type_settings.stream_node_max_bytes;
    size_t max_entries = (size_t)type_settings.stream_node_max_entries;
    if (max_bytes == 0 || max_bytes > STREAM_MAX_ENTRY_BYTES)
        max_bytes = STREAM_MAX_ENTRY_BYTES;
    size_t size = listpack_size(node->pack);
    for (size_t i = 0; i < 2 * pair_count; i++)
        size += pairs[i].length;
    return size < max_bytes && (max_entries == 0 || stream_node_total_count(node) < max_entries);
}

void stream_append(struct stream *stream, struct stream_id id, const struct bytes *pairs,
                   size_t pair_count)
{
    /* XSETID can go back past a node that holds only deleted entries. */
    struct stream_node *node;
    while ((node = tree_last(&stream->nodes)) && !stream_id_less(node->base, id))
        remove_node(stream, node);

    if (!node || !has_room(node, pairs, pair_count))
        node = add_node(stream, id, stream_node_create_pack(&stream->object, pairs, pair_count));
    stream_node_append(&stream->object, node, id, pairs, pair_count);
    if (stream->length++ == 0)
        stream->first_id = id;
    stream->last_id = id;
    stream->entries_added++;
}

struct stream_iterator stream_iterate(const struct stream *stream, struct stream_range range,
                                      bool reverse)
{
    const struct stream_node *node =
        tree_at_or_before(&stream->nodes, reverse ? &range.last : &range.first);
    if (!node && !reverse)
        node = tree_first(&stream->nodes);
    return (struct stream_iterator){.range = range, .reverse = reverse, .next_node = node};
}

static bool step(struct stream_iterator *iterator)
{
    if (iterator->entry.node && stream_node_step(&iterator->entry, iterator->reverse))
        return true;
    const struct stream_node *node = iterator->next_node;
    if (!node)
        return false;
    stream_node_edge(node, iterator->reverse, &iterator->entry);
    iterator->next_node = iterator->reverse ? tree_previous(node) : tree_next(node);
    return true;
}

bool stream_next(struct stream_iterator *iterator)
{
    while (step(iterator)) {
        if (iterator->entry.is_deleted)
            continue;
        bool is_below = stream_id_less(iterator->entry.id, iterator->range.first);
        bool is_above = stream_id_less(iterator->range.last, iterator->entry.id);
        if (iterator->reverse ? is_below : is_above)
            return false;
        if (!is_below && !is_above)
            return true;
    }
    return false;
}

bool stream_find(const struct stream *stream, struct stream_id id, struct stream_entry *entry)
{
    struct stream_iterator iterator = stream_iterate(stream, (struct stream_range){id, id}, false);
    bool is_found = stream_next(&iterator);
    *entry = iterator.entry;
    return is_found;
}

static struct stream_id edge_id(const struct stream *stream, bool is_last)
{
    struct stream_iterator iterator = stream_iterate(stream, STREAM_WHOLE, is_last);
    return stream_next(&iterator) ? iterator.entry.id : STREAM_ID_MIN;
}

struct stream_id stream_top_id(const struct stream *stream)
{
    return edge_id(stream, true);
}

bool stream_delete(struct stream *stream, struct stream_id id)
{
    struct stream_entry entry;
    if (!stream_find(stream, id, &entry))
        return false;
    struct stream_node *node = (struct stream_node *)entry.node;
    stream_node_delete(&stream->object, node, entry.at, 1);
    stream->length--;
    if (stream_node_live_count(node) == 0)
        remove_node(stream, node);

    if (stream_id_equal(id, stream->first_id))
        stream->first_id = edge_id(stream, false);
    if (stream_id_less(stream->max_deleted_id, id))
        stream->max_deleted_id = id;
    return true;
}

static bool can_trim_whole(const struct stream *stream, const struct stream_node *node,
                           const struct stream_trim *trim)
{
    if (stream->length > trim->max_length)
        return stream->length - stream_node_live_count(node) >= trim->max_length;
    struct stream_entry last;
    stream_node_edge(node, true, &last);
    return stream_id_less(last.id, trim->min_id);
}

static void trim_within(struct stream *stream, struct stream_node *node,
                        const struct stream_trim *trim)
{
    struct stream_entry entry;
    stream_node_edge(node, false, &entry);
    size_t start = entry.at, count = 0;
    while (stream->length - count > trim->max_length || stream_id_less(entry.id, trim->min_id)) {
        count += !entry.is_deleted;
        if (!stream_node_step(&entry, false))
            break;
    }
    stream_node_delete(&stream->object, node, start, count);
    stream->length -= count;
}

uint64_t stream_trim(struct stream *stream, const struct stream_trim *trim)
{
    uint64_t before = stream->length;
    for (struct stream_node *node; (node = tree_first(&stream->nodes));) {
        if (trim->limit && before - stream->length + stream_node_live_count(node) > trim->limit)
            break;
        if (!can_trim_whole(stream, node, trim)) {
            if (!trim->whole_nodes_only)
                trim_within(stream, node, trim);
            break;
        }
        remove_node(stream, node);
    }
    if (stream->length < before)
        stream->first_id = edge_id(stream, false);
    return before - stream->length;
}

/* Whether the node's live entries ascend, from its base on. */
static bool is_in_order(const struct stream_node *node)
{
    struct stream_id lowest = node->base;
    bool has_more_ids = true;
    struct stream_entry entry;
    stream_node_edge(node, false, &entry);
    do {
        if (entry.is_deleted)
            continue;
        if (!has_more_ids || stream_id_less(entry.id, lowest))
            return false;
        lowest = entry.id;
        has_more_ids = stream_id_increment(&lowest);
    } while (stream_node_step(&entry, false));
    return true;
}

/* Whether a node with this base may come after `node`. */
static bool may_follow(const struct stream_node *node, struct stream_id base)
{
    struct stream_entry entry;
    stream_node_edge(node, true, &entry);
    while (entry.is_deleted && stream_node_step(&entry, true))
        continue;
    return stream_id_less(entry.is_deleted ? node->base : entry.id, base);
}

bool stream_load_node(struct stream *stream, struct stream_id base, struct bytes pack)
{
    const struct stream_node *last = tree_last(&stream->nodes);
    if (!stream_node_validate(pack) || (last && !may_follow(last, base)) ||
        !is_in_order(&(struct stream_node){.base = base, .pack = (uint8_t *)pack.data}))
        return false;
    add_node(stream, base, packed_copy(&stream->object, 0, pack));
    return true;
}

bool stream_finish_loading(struct stream *stream)
{
    stream->first_id = edge_id(stream, false);
    return !stream_id_less(stream->last_id, stream_top_id(stream)) &&
           stream_groups_are_whole(stream);
}

static const char *encoding(const struct object *object)
{
    (void)object;
    return "stream";
}

static struct object *copy(const struct object *object)
{
    const struct stream *source = (const struct stream *)object;
    struct stream *stream = stream_create();
    TREE_EACH (const struct stream_node, node, &source->nodes)
        add_node(stream, node->base, packed_copy(&stream->object, 0, listpack_bytes(node->pack)));
    stream->entries_added = source->entries_added;
    stream->first_id = source->first_id;
    stream->last_id = source->last_id;
    stream->max_deleted_id = source->max_deleted_id;
    stream_groups_copy(stream, source);
    return &stream->object;
}

static void destroy(struct object *object)
{
    struct stream *stream = (struct stream *)object;
    for (struct stream_group *group; (group = tree_first(&stream->groups));)
        stream_group_destroy(stream, group);
    for (struct stream_node *node; (node = tree_first(&stream->nodes));)
        remove_node(stream, node);
    memory_free(stream);
}

const struct object_type stream_type = {
    .name = "stream",
    .encoding = encoding,
    .copy = copy,
    .destroy = destroy,
    .defrag = stream_defrag,
    .size = sizeof(struct stream),
};
