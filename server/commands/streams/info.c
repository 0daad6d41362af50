/* XINFO. */
#include "server/commands/common/help.h"
#include "server/commands/streams/replies.h"
#include "server/commands/streams/target.h"

enum {
    DEFAULT_FULL_COUNT = 10
};

static void field_integer(struct reply *reply, const char *name, uint64_t value)
{
    reply_named_integer(reply, name, (int64_t)value);
}

static void field_if_known(struct reply *reply, const char *name, bool is_known, int64_t value)
{
    reply_text(reply, name);
    if (is_known)
        reply_integer(reply, value);
    else
        reply_null(reply);
}

static void field_id(struct reply *reply, const char *name, struct stream_id id)
{
    reply_text(reply, name);
    reply_stream_id(reply, id);
}

static void begin_named(struct reply *reply, const struct stream_name *name, size_t field_count)
{
    reply_map(reply, field_count);
    reply_named_bulk(reply, "name", name->text);
}

/* Three fields. */
static void progress_fields(struct reply *reply, const struct stream *stream,
                            const struct stream_group *group)
{
    int64_t lag;
    bool has_lag = stream_group_lag(stream, group, &lag);
    field_id(reply, "last-delivered-id", group->last_id);
    field_if_known(reply, "entries-read", group->entries_read != STREAM_COUNT_UNKNOWN,
                   group->entries_read);
    field_if_known(reply, "lag", has_lag, lag);
}

static bool find_stream(const struct call *call, struct stream_target *target)
{
    return stream_target_find(call, 2, ACCESS_READ, target) &&
           (target->stream || call_fail(call, ERROR_NO_SUCH_KEY));
}

static void consumers_command(struct call *call)
{
    struct stream_target target;
    if (!find_stream(call, &target) || !stream_target_require_group(call, &target))
        return;
    reply_array(call->reply, target.group->consumers.count);
    TREE_EACH (const struct stream_consumer, consumer, &target.group->consumers) {
        begin_named(call->reply, &consumer->name, 4);
        field_integer(call->reply, "pending", consumer->pending.count);
        field_integer(call->reply, "idle", (uint64_t)stream_idle_since(consumer->seen_at));
        reply_named_integer(call->reply, "inactive",
                            consumer->active_at == STREAM_NEVER_ACTIVE
                                ? STREAM_NEVER_ACTIVE
                                : stream_idle_since(consumer->active_at));
    }
}

static void groups_command(struct call *call)
{
    struct stream_target target;
    if (!find_stream(call, &target))
        return;
    reply_array(call->reply, target.stream->groups.count);
    TREE_EACH (const struct stream_group, group, &target.stream->groups) {
        begin_named(call->reply, &group->name, 6);
        field_integer(call->reply, "consumers", group->consumers.count);
        field_integer(call->reply, "pending", group->pending.count);
        progress_fields(call->reply, target.stream, group);
    }
}

/* Two fields. */
static void pending_fields(struct reply *reply, const struct tree *tree, bool is_of_group,
                           size_t limit)
{
    size_t count = tree->count < limit ? tree->count : limit;
    field_integer(reply, "pel-count", tree->count);
    reply_text(reply, "pending");
    reply_array(reply, count);
    for (const void *node = tree_first(tree); count-- > 0; node = tree_next(node)) {
        const struct stream_pending *pending =
            is_of_group ? node : stream_pending_of_consumer(node);
        reply_array(reply, is_of_group ? 4 : 3);
        reply_stream_id(reply, pending->id);
        if (is_of_group)
            reply_bulk(reply, pending->consumer->name.text);
        reply_integer(reply, pending->delivered_at);
        reply_integer(reply, (int64_t)pending->delivery_count);
    }
}

static void describe_group(struct reply *reply, const struct stream *stream,
                           const struct stream_group *group, size_t limit)
{
    begin_named(reply, &group->name, 7);
    progress_fields(reply, stream, group);
    pending_fields(reply, &group->pending, true, limit);
    reply_text(reply, "consumers");
    reply_array(reply, group->consumers.count);
    TREE_EACH (const struct stream_consumer, consumer, &group->consumers) {
        begin_named(reply, &consumer->name, 5);
        field_integer(reply, "seen-time", (uint64_t)consumer->seen_at);
        reply_named_integer(reply, "active-time", consumer->active_at);
        pending_fields(reply, &consumer->pending, false, limit);
    }
}

static void begin_stream(struct reply *reply, const struct stream *stream, size_t more_fields)
{
    reply_map(reply, 7 + more_fields);
    field_integer(reply, "length", stream->length);
    /* The index has one node for each key. */
    field_integer(reply, "radix-tree-keys", stream->nodes.count);
    field_integer(reply, "radix-tree-nodes", stream->nodes.count);
    field_id(reply, "last-generated-id", stream->last_id);
    field_id(reply, "max-deleted-entry-id", stream->max_deleted_id);
    field_integer(reply, "entries-added", stream->entries_added);
    field_id(reply, "recorded-first-entry-id", stream->first_id);
}

static void edge_field(struct reply *reply, const struct stream *stream, bool is_last)
{
    struct stream_iterator iterator = stream_iterate(stream, STREAM_WHOLE, is_last);
    reply_text(reply, is_last ? "last-entry" : "first-entry");
    if (stream_next(&iterator))
        reply_stream_entry(reply, &iterator.entry);
    else
        reply_null(reply);
}

static void describe_briefly(struct reply *reply, const struct stream *stream)
{
    begin_stream(reply, stream, 3);
    field_integer(reply, "groups", stream->groups.count);
    edge_field(reply, stream, false);
    edge_field(reply, stream, true);
}

static void describe_fully(struct reply *reply, const struct stream *stream, size_t limit)
{
    begin_stream(reply, stream, 2);
    reply_text(reply, "entries");
    reply_stream_range(reply, stream, STREAM_WHOLE, false, limit);
    reply_text(reply, "groups");
    reply_array(reply, stream->groups.count);
    TREE_EACH (const struct stream_group, group, &stream->groups)
        describe_group(reply, stream, group, limit);
}

static bool read_full_limit(const struct call *call, size_t *limit)
{
    int64_t count = -1;
    bool has_count = call->argc == 6 && arg_is(call, 4, "count");
    if (!arg_is(call, 3, "full") || (call->argc != 4 && !has_count))
        return call_fail_subcommand(call);
    if (has_count && !arg_integer(call, 5, &count))
        return false;
    *limit = count < 0 ? DEFAULT_FULL_COUNT : count == 0 ? SIZE_MAX : (size_t)count;
    return true;
}

static void stream_command(struct call *call)
{
    struct stream_target target;
    size_t limit = 0;
    if (!find_stream(call, &target))
        return;
    if (call->argc == 3)
        describe_briefly(call->reply, target.stream);
    else if (read_full_limit(call, &limit))
        describe_fully(call->reply, target.stream, limit);
}

#define READS_KEY CMD_READONLY, .keys = {KEY_AT(2, KEY_RO | KEY_ACCESS)}

static struct command stream_info_commands[] = {
    {"xinfo", NULL, -2, .summary = "Describes a stream, its groups or their consumers."},
    {"xinfo|consumers", consumers_command, 4, READS_KEY, .tips = "nondeterministic_output",
     .syntax = "key group", .summary = "Lists a group's consumers."},
    {"xinfo|groups", groups_command, 3, READS_KEY, .syntax = "key",
     .summary = "Lists a stream's groups, and how far behind they are."},
    {"xinfo|stream", stream_command, -3, READS_KEY, .syntax = "key [FULL [COUNT count]]",
     .summary = "Describes a stream, with FULL down to its pending entries."},
    HELP_SUBCOMMAND("xinfo"),
};
COMMAND_FAMILY(stream_info_commands, "stream", CATEGORY_STREAM)
