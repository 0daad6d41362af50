#include "server/types/stream_group.h"

static int compare_name(const void *name, const void *node)
{
    return bytes_compare(*(const struct bytes *)name, ((const struct stream_name *)node)->text);
}

static int compare_in_group(const void *id, const void *node)
{
    return stream_id_compare(*(const struct stream_id *)id,
                             ((const struct stream_pending *)node)->id);
}

static int compare_in_consumer(const void *id, const void *node)
{
    return compare_in_group(id, stream_pending_of_consumer(node));
}

void stream_groups_init(struct stream *stream)
{
    stream->groups.compare = compare_name;
}

/* One block holds `size` bytes, which begin with a struct stream_name, and then the name. */
static void *add_named(struct stream *stream, struct tree *tree, struct bytes text, size_t size)
{
    if (tree_find(tree, &text))
        return NULL;
    struct stream_name *name = object_alloc(&stream->object, size + text.length);
    name->text = (struct bytes){(char *)name + size, text.length};
    if (text.length > 0)
        memcpy((char *)name + size, text.data, text.length);
    tree_insert(tree, &text, name);
    return name;
}

static void remove_named(struct stream *stream, struct tree *tree, struct stream_name *name,
                         size_t size)
{
    tree_remove(tree, name);
    object_free(&stream->object, name, size + name->text.length);
}

struct stream_group *stream_group_create(struct stream *stream, struct bytes name,
                                         struct stream_id last_id, int64_t entries_read)
{
    struct stream_group *group = add_named(stream, &stream->groups, name, sizeof *group);
    if (group) {
        group->last_id = last_id;
        group->entries_read = entries_read;
        group->pending = (struct tree){.compare = compare_in_group};
        group->consumers = (struct tree){.compare = compare_name};
    }
    return group;
}

struct stream_consumer *stream_consumer_create(struct stream *stream, struct stream_group *group,
                                               struct bytes name, int64_t seen_at)
{
    struct stream_consumer *consumer = add_named(stream, &group->consumers, name, sizeof *consumer);
    if (consumer) {
        consumer->seen_at = consumer->active_at = seen_at;
        consumer->pending = (struct tree){.compare = compare_in_consumer};
    }
    return consumer;
}

struct stream_pending *stream_pending_create(struct stream *stream, struct stream_group *group,
                                             struct stream_id id)
{
    if (tree_find(&group->pending, &id))
        return NULL;
    struct stream_pending *pending = object_alloc(&stream->object, sizeof *pending);
    *pending = (struct stream_pending){.id = id};
    tree_insert(&group->pending, &id, pending);
    return pending;
}

static void release(struct stream_pending *pending)
{
    if (pending->consumer)
        tree_remove(&pending->consumer->pending, &pending->in_consumer);
}

void stream_pending_assign(struct stream_pending *pending, struct stream_consumer *consumer)
{
    release(pending);
    pending->consumer = consumer;
    tree_insert(&consumer->pending, &pending->id, &pending->in_consumer);
}

void stream_pending_destroy(struct stream *stream, struct stream_group *group,
                            struct stream_pending *pending)
{
    release(pending);
    tree_remove(&group->pending, pending);
    object_free(&stream->object, pending, sizeof *pending);
}

void stream_consumer_destroy(struct stream *stream, struct stream_group *group,
                             struct stream_consumer *consumer)
{
    for (struct tree_node *node; (node = tree_first(&consumer->pending));)
        stream_pending_destroy(stream, group, stream_pending_of_consumer(node));
    remove_named(stream, &group->consumers, &consumer->name, sizeof *consumer);
}

void stream_group_destroy(struct stream *stream, struct stream_group *group)
{
    for (struct stream_pending *pending; (pending = tree_first(&group->pending));)
        stream_pending_destroy(stream, group, pending);
    for (struct stream_consumer *consumer; (consumer = tree_first(&group->consumers));)
        stream_consumer_destroy(stream, group, consumer);
    remove_named(stream, &stream->groups, &group->name, sizeof *group);
}

static void copy_consumer(struct stream *stream, struct stream_group *group,
                          const struct stream_consumer *source)
{
    struct stream_consumer *consumer =
        stream_consumer_create(stream, group, source->name.text, source->seen_at);
    consumer->active_at = source->active_at;
    TREE_EACH (const struct tree_node, node, &source->pending) {
        const struct stream_pending *original = stream_pending_of_consumer(node);
        struct stream_pending *pending = stream_pending_create(stream, group, original->id);
        pending->delivered_at = original->delivered_at;
        pending->delivery_count = original->delivery_count;
        stream_pending_assign(pending, consumer);
    }
}

void stream_groups_copy(struct stream *stream, const struct stream *source)
{
    TREE_EACH (const struct stream_group, original, &source->groups) {
        struct stream_group *group = stream_group_create(stream, original->name.text,
                                                         original->last_id, original->entries_read);
        TREE_EACH (const struct stream_consumer, consumer, &original->consumers)
            copy_consumer(stream, group, consumer);
    }
}

bool stream_groups_are_whole(const struct stream *stream)
{
    TREE_EACH (const struct stream_group, group, &stream->groups)
        TREE_EACH (const struct stream_pending, pending, &group->pending)
            if (!pending->consumer)
                return false;
    return true;
}

/* Whether an entry from `id` on may have been deleted from among those that remain. */
static bool has_gap_from(const struct stream *stream, struct stream_id id)
{
    struct stream_id gap = stream->max_deleted_id;
    return stream->length > 0 && !stream_id_equal(gap, STREAM_ID_MIN) &&
           !stream_id_less(gap, stream->first_id) && !stream_id_less(gap, id);
}

int64_t stream_entries_up_to(const struct stream *stream, struct stream_id id)
{
    if (stream->entries_added == 0)
        return 0;
    if (stream_id_less(stream->last_id, id))
        return STREAM_COUNT_UNKNOWN;
    if (stream->length == 0 || stream_id_equal(id, stream->last_id))
        return (int64_t)stream->entries_added;
    if (has_gap_from(stream, STREAM_ID_MIN) || stream_id_less(stream->first_id, id))
        return STREAM_COUNT_UNKNOWN;
    return (int64_t)(stream->entries_added - stream->length +
                     stream_id_equal(id, stream->first_id));
}

void stream_group_advance(const struct stream *stream, struct stream_group *group,
                          struct stream_id id)
{
    if (group->entries_read != STREAM_COUNT_UNKNOWN && !has_gap_from(stream, id))
        group->entries_read = (int64_t)((uint64_t)group->entries_read + 1);
    else if (stream->entries_added > 0)
        group->entries_read = stream_entries_up_to(stream, id);
    group->last_id = id;
}

bool stream_group_lag(const struct stream *stream, const struct stream_group *group, int64_t *lag)
{
    int64_t read = group->entries_read;
    if (stream->entries_added == 0 || read == STREAM_COUNT_UNKNOWN ||
        has_gap_from(stream, group->last_id))
        read = stream_entries_up_to(stream, group->last_id);
    *lag = (int64_t)(stream->entries_added - (uint64_t)read);
    return read != STREAM_COUNT_UNKNOWN;
}
