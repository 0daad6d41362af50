#include "server/commands/collections/members.h"

#include "server/commands/collections/growth.h"
#include "server/commands/common/scan.h"
#include "server/config/settings.h"
#include "server/types/hash.h"
#include "server/types/set.h"
#include "server/types/zset.h"

#define ERROR_TOO_MANY_DRAWS "ERR count is too large: the reply would exceed proto-max-bulk-len"

enum {
    SMALLEST_BULK_REPLY = sizeof "$0\r\n\r\n" - 1
};

void members_count(const struct call *call, const struct object_type *type)
{
    const struct collection *collection;
    if (collection_read(call, 1, type, &collection))
        reply_count(call->reply, collection ? collection_count(collection) : 0);
}

void members_test(const struct call *call, const struct object_type *type)
{
    const struct collection *collection;
    if (collection_read(call, 1, type, &collection))
        reply_integer(call->reply, collection && collection_find(collection, call->argv[2], NULL));
}

static bool remove_member(struct object *object, struct bytes member)
{
    if (object->type == &set_type)
        return set_remove((struct set *)object, member);
    return zset_remove((struct zset *)object, member);
}

void members_remove(const struct call *call, const struct object_type *type)
{
    struct key key = call_key(call, 1);
    struct item *item;
    if (!find_object(call, &key, ACCESS_WRITE, type, &item))
        return;

    size_t removed = 0;
    for (size_t i = 2; item && i < call->argc; i++)
        removed += remove_member(item_object(item), call->argv[i]);
    enum keyspace_event_class class = type == &set_type ? NOTIFY_SET : NOTIFY_ZSET;
    if (removed)
        collection_changed(call, &key, item, collection_count(item_collection(item)) == 0, class,
                           call->command->name);
    reply_count(call->reply, removed);
}

/* Scanning */

struct member_scan {
    struct scan scan;
    const struct collection *collection;
};

static bool is_due(const struct collection *collection, struct bytes member)
{
    return collection->object.type == &expiring_hash_type &&
           hash_field_is_due((const struct hash *)collection, member);
}

static bool emit_if_matching(void *context, const struct element *element)
{
    struct member_scan *members = context;
    char score[DOUBLE_TEXT_SIZE];
    if (!scan_matches(&members->scan, element->member) ||
        is_due(members->collection, element->member))
        return true;
    scan_emit(&members->scan, element->member);
    if (members->scan.is_bare)
        return true;
    const struct object_type *type = members->collection->object.type;
    if (object_is(&members->collection->object, &hash_type))
        scan_emit(&members->scan, element->value);
    else if (type == &zset_type)
        scan_emit(&members->scan, zset_stored_score((const struct zset *)members->collection,
                                                    element->score, score));
    return true;
}

void members_scan(const struct call *call, const struct object_type *type)
{
    struct member_scan members = {0};
    struct scan *scan = &members.scan;
    if (!scan_read_cursor(call, 2, scan) || !collection_read(call, 1, type, &members.collection))
        return;
    scan->bare_option = type == &hash_type ? "novalues" : type == &zset_type ? "noscores" : NULL;
    if (!members.collection)
        scan_finish(scan, 0);
    else if (scan_read_options(call, 3, scan))
        scan_finish(scan, collection_scan(members.collection, scan->cursor, scan->count,
                                          emit_if_matching, &members));
}

/* Random members */

struct draw {
    struct reply *reply;
    const struct object_type *type;
    bool is_paired; /* each member comes with its value or score */
    size_t stop_at; /* a mark in the reply */
};

static bool reply_drawn(void *context, const struct element *element)
{
    const struct draw *draw = context;
    if (draw->is_paired)
        reply_pair(draw->reply);
    reply_bulk(draw->reply, element->member);
    if (draw->is_paired && draw->type == &hash_type)
        reply_bulk(draw->reply, element->value);
    else if (draw->is_paired)
        reply_double(draw->reply, element->score);
    return reply_mark(draw->reply) <= draw->stop_at && !draw->reply->buffer.failed;
}

static void begin_draw(const struct draw *draw, size_t count)
{
    (draw->is_paired ? reply_pairs : reply_array)(draw->reply, count);
}

static void draw_distinct(struct draw *draw, const struct collection *collection, size_t count)
{
    size_t available = collection_count(collection);
    begin_draw(draw, count < available ? count : available);
    collection_sample(collection, count, reply_drawn, draw);
}

/* The data does not bound this reply, so a setting must. */
static bool draw_with_repeats(struct draw *draw, const struct collection *collection, size_t count)
{
    size_t mark = reply_mark(draw->reply);
    size_t limit = (size_t)RELAXED_LOAD(network_settings.proto_max_bulk_len);
    if (count > limit / SMALLEST_BULK_REPLY)
        return false;

    draw->stop_at = mark + limit;
    begin_draw(draw, count);
    collection_sample_with_repeats(collection, count, reply_drawn, draw);
    if (reply_mark(draw->reply) <= draw->stop_at)
        return true;
    reply_rewind(draw->reply, mark);
    return false;
}

static bool read_draw_options(const struct call *call, struct draw *draw, int64_t *count)
{
    if (draw->type == &set_type && call->argc > 3)
        return call_fail(call, ERROR_SYNTAX);
    if (!arg_integer_between(call, 2, -INT64_MAX, INT64_MAX, NULL, count))
        return false;
    if (call->argc == 3)
        return true;
    if (call->argc > 4 || !arg_is(call, 3, draw->type == &hash_type ? "withvalues" : "withscores"))
        return call_fail(call, ERROR_SYNTAX);
    draw->is_paired = true;
    return (*count >= -INT64_MAX / 2 && *count <= INT64_MAX / 2) ||
           call_fail(call, "ERR value is out of range");
}

/* A draw cannot pass over fields that are due. So if there are any, it is from a copy without. */
static bool copy_if_fields_are_due(const struct call *call, const struct collection **collection,
                                   struct object **copy)
{
    const struct hash *hash = (const struct hash *)*collection;
    if (!hash || LIKELY(!hash_has_due_fields(hash)))
        return true;
    if (!call_may_grow(call, collection_copy_size(*collection)))
        return false;
    struct hash *live = hash_copy_live_fields(hash);
    *collection = &live->collection;
    *copy = &live->collection.object;
    return true;
}

void members_random(const struct call *call, const struct object_type *type)
{
    struct draw draw = {call->reply, type, .stop_at = SIZE_MAX};
    const struct collection *collection;
    struct object *copy = NULL;
    bool has_count = call->argc > 2;
    int64_t count = 1;
    if ((has_count && !read_draw_options(call, &draw, &count)) ||
        !collection_read(call, 1, type, &collection) ||
        (type == &hash_type && !copy_if_fields_are_due(call, &collection, &copy)))
        return;

    if (!collection && !has_count)
        reply_null(call->reply);
    else if (!collection)
        reply_array(call->reply, 0);
    else if (!has_count)
        collection_sample(collection, 1, reply_drawn, &draw);
    else if (count >= 0)
        draw_distinct(&draw, collection, (size_t)count);
    else if (!draw_with_repeats(&draw, collection, (size_t)-count))
        call_fail(call, ERROR_TOO_MANY_DRAWS);
    if (copy)
        copy->type->destroy(copy);
}
