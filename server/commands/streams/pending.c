/* Entries that were delivered to a group: acknowledging and listing them. */
#include "server/commands/streams/ids.h"
#include "server/commands/streams/replies.h"
#include "server/commands/streams/target.h"

static void xack_command(struct call *call)
{
    struct stream_target target;
    if (!stream_target_find(call, 1, ACCESS_READ, &target))
        return;
    struct stream_group *group =
        target.stream ? tree_find(&target.stream->groups, &call->argv[2]) : NULL;
    if (group && !args_are_stream_ids(call, 3))
        return;

    size_t count = 0;
    for (size_t i = 3; group && i < call->argc; i++) {
        struct stream_id id;
        stream_parse_id(call->argv[i], 0, &id);
        struct stream_pending *pending = tree_find(&group->pending, &id);
        if (pending) {
            stream_pending_destroy(target.stream, group, pending);
            count++;
        }
    }
    if (count > 0)
        stream_target_annotated(call, &target, NULL);
    reply_count(call->reply, count);
}

static void reply_summary(struct reply *reply, const struct stream_group *group)
{
    const struct stream_pending *first = tree_first(&group->pending);
    const struct stream_pending *last = tree_last(&group->pending);
    reply_array(reply, 4);
    reply_count(reply, group->pending.count);
    if (!first) {
        reply_null(reply);
        reply_null(reply);
        reply_null_array(reply);
        return;
    }
    reply_stream_id(reply, first->id);
    reply_stream_id(reply, last->id);
    size_t mark = reply_mark(reply), count = 0;
    TREE_EACH (const struct stream_consumer, consumer, &group->consumers) {
        if (consumer->pending.count == 0)
            continue;
        reply_array(reply, 2);
        reply_bulk(reply, consumer->name.text);
        reply_bulk_integer(reply, (int64_t)consumer->pending.count);
        count++;
    }
    reply_header_at(reply, mark, reply_array, count);
}

struct query {
    int64_t min_idle, count;
    struct stream_range range;
    const struct bytes *consumer; /* NULL for all */
};

static bool read_query(const struct call *call, struct query *query)
{
    size_t start = 3;
    if (call->argc < start + 3 || call->argc > start + 6)
        return call_fail(call, ERROR_SYNTAX);
    if (arg_is(call, start, "idle")) {
        if (!arg_integer(call, start + 1, &query->min_idle))
            return false;
        start += 2;
        if (call->argc < start + 3)
            return call_fail(call, ERROR_SYNTAX);
    }
    query->consumer = start + 3 < call->argc ? &call->argv[start + 3] : NULL;
    return arg_integer(call, start + 2, &query->count) &&
           arg_stream_start(call, start, &query->range.first) &&
           arg_stream_end(call, start + 1, &query->range.last);
}

static void reply_details(struct reply *reply, const struct stream_group *group,
                          const struct query *query)
{
    const struct tree *tree = &group->pending;
    if (query->consumer) {
        const struct stream_consumer *consumer = tree_find(&group->consumers, query->consumer);
        tree = consumer ? &consumer->pending : NULL;
    }
    size_t mark = reply_mark(reply);
    int64_t count = 0;
    for (const void *node = tree ? tree_at_or_after(tree, &query->range.first) : NULL;
         node && count < query->count; node = tree_next(node)) {
        const struct stream_pending *pending =
            query->consumer ? stream_pending_of_consumer(node) : node;
        if (stream_id_less(query->range.last, pending->id))
            break;
        if (stream_idle_since(pending->delivered_at) < query->min_idle)
            continue;
        reply_array(reply, 4);
        reply_stream_id(reply, pending->id);
        reply_bulk(reply, pending->consumer->name.text);
        reply_integer(reply, stream_idle_since(pending->delivered_at));
        reply_integer(reply, (int64_t)pending->delivery_count);
        count++;
    }
    reply_header_at(reply, mark, reply_array, (size_t)count);
}

static void xpending_command(struct call *call)
{
    bool is_summary = call->argc == 3;
    struct query query = {0};
    struct stream_target target;
    if ((!is_summary && !read_query(call, &query)) || !stream_target_find_group(call, &target))
        return;
    if (is_summary)
        reply_summary(call->reply, target.group);
    else
        reply_details(call->reply, target.group, &query);
}

static struct command stream_pending_commands[] = {
    {"xack", xack_command, -4, CMD_WRITE | CMD_FAST, .keys = {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .syntax = "key group id [id ...]", .summary = "Marks a group's pending entries as done."},
    {"xpending", xpending_command, -3, CMD_READONLY, .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)},
     .tips = "nondeterministic_output",
     .syntax = "key group [[IDLE milliseconds] start end count [consumer]]",
     .summary = "Sums up or lists the entries that a group has not acknowledged."},
};
COMMAND_FAMILY(stream_pending_commands, "stream", CATEGORY_STREAM)
