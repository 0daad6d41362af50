/* XGROUP: making and removing consumer groups and consumers. */
#include "server/commands/collections/growth.h"
#include "server/commands/common/help.h"
#include "server/commands/streams/ids.h"
#include "server/commands/streams/target.h"
#include "server/engine/changes.h"

enum {
    ID_INDEX = 4,
    CONSUMER_INDEX = 4,
    FIRST_OPTION = 5
};

static bool find_stream(const struct call *call, bool may_be_absent, struct stream_target *target)
{
    return stream_target_find(call, 2, ACCESS_WRITE, target) &&
           (target->stream || may_be_absent ||
            call_fail(call, "ERR The XGROUP subcommand requires the key to exist. Note that for "
                            "CREATE you may want to use the MKSTREAM option to create an empty "
                            "stream automatically."));
}

static bool find_group(const struct call *call, struct stream_target *target)
{
    return find_stream(call, false, target) && stream_target_require_group(call, target);
}

/* MKSTREAM is an option only if there is somewhere to note it. */
static bool read_options(const struct call *call, int64_t *entries_read, bool *makes_stream)
{
    *entries_read = STREAM_COUNT_UNKNOWN;
    for (size_t i = FIRST_OPTION; i < call->argc; i++) {
        if (makes_stream && arg_is(call, i, "mkstream"))
            *makes_stream = true;
        else if (i + 1 == call->argc || !arg_is(call, i, "entriesread"))
            return call_fail_subcommand(call);
        else if (!arg_integer(call, ++i, entries_read))
            return false;
        else if (*entries_read < STREAM_COUNT_UNKNOWN)
            return call_fail(call, "ERR value for ENTRIESREAD must be positive or -1");
    }
    return true;
}

static bool has_options_up_to(const struct call *call, size_t count)
{
    return call->argc <= FIRST_OPTION + count || call_fail_subcommand(call);
}

static void create_command(struct call *call)
{
    int64_t entries_read;
    bool makes_stream = false;
    struct stream_target target;
    if (!read_options(call, &entries_read, &makes_stream) ||
        !find_stream(call, makes_stream, &target) || !has_options_up_to(call, 3) ||
        !call_may_grow(call, 0))
        return;
    struct stream_id id = target.stream ? target.stream->last_id : STREAM_ID_MIN;
    if (!arg_is(call, ID_INDEX, "$") && !arg_stream_id(call, ID_INDEX, &id))
        return;

    bool is_new = !target.stream;
    if (is_new)
        stream_target_create(&target);
    if (!stream_group_create(target.stream, call->argv[3], id, entries_read)) {
        call_fail(call, "BUSYGROUP Consumer Group name already exists");
        return;
    }
    if (is_new)
        collection_changed(call, &target.key, target.item, false, NOTIFY_STREAM, "xgroup-create");
    else
        stream_target_annotated(call, &target, "xgroup-create");
    reply_ok(call->reply);
}

static void setid_command(struct call *call)
{
    int64_t entries_read;
    struct stream_target target;
    if (!read_options(call, &entries_read, NULL) || !find_group(call, &target) ||
        !has_options_up_to(call, 2))
        return;
    struct stream_id id = target.stream->last_id;
    if (!arg_is(call, ID_INDEX, "$") && !arg_stream_position(call, ID_INDEX, &id))
        return;
    target.group->last_id = id;
    target.group->entries_read = entries_read;
    stream_target_annotated(call, &target, "xgroup-setid");
    reply_ok(call->reply);
}

static void destroy_command(struct call *call)
{
    struct stream_target target;
    if (!find_stream(call, false, &target))
        return;
    struct stream_group *group = tree_find(&target.stream->groups, &call->argv[3]);
    reply_count(call->reply, group != NULL);
    if (group) {
        stream_group_destroy(target.stream, group);
        store_object_changed(&target.key, target.item);
        key_lost_group(call, &target.key);
    }
}

static void createconsumer_command(struct call *call)
{
    struct stream_target target;
    if (!find_group(call, &target) || !call_may_grow(call, 0))
        return;
    bool is_new = !tree_find(&target.group->consumers, &call->argv[CONSUMER_INDEX]);
    if (is_new)
        stream_target_consumer(call, &target, call->argv[CONSUMER_INDEX]);
    reply_count(call->reply, is_new);
}

static void delconsumer_command(struct call *call)
{
    struct stream_target target;
    if (!find_group(call, &target))
        return;
    struct stream_consumer *consumer =
        tree_find(&target.group->consumers, &call->argv[CONSUMER_INDEX]);
    reply_count(call->reply, consumer ? consumer->pending.count : 0);
    if (consumer) {
        stream_consumer_destroy(target.stream, target.group, consumer);
        stream_target_annotated(call, &target, "xgroup-delconsumer");
    }
}

static struct command stream_group_commands[] = {
    {"xgroup", NULL, -2, .summary = "Manages a stream's consumer groups."},
    {"xgroup|create", create_command, -5, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEY_AT(2, KEY_RW | KEY_INSERT)},
     .syntax = "key group (id|$) [MKSTREAM] [ENTRIESREAD count]",
     .summary = "Makes a group that reads from after an ID."},
    {"xgroup|createconsumer", createconsumer_command, 5, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEY_AT(2, KEY_RW | KEY_INSERT)}, .syntax = "key group consumer",
     .summary = "Adds a consumer to a group."},
    {"xgroup|delconsumer", delconsumer_command, 5, CMD_WRITE,
     .keys = {KEY_AT(2, KEY_RW | KEY_DELETE)}, .syntax = "key group consumer",
     .summary = "Removes a consumer, and forgets its pending entries."},
    {"xgroup|destroy", destroy_command, 4, CMD_WRITE, .keys = {KEY_AT(2, KEY_RW | KEY_DELETE)},
     .syntax = "key group", .summary = "Removes a group and its consumers."},
    {"xgroup|setid", setid_command, -5, CMD_WRITE, .keys = {KEY_AT(2, KEY_RW | KEY_UPDATE)},
     .syntax = "key group (id|$) [ENTRIESREAD count]",
     .summary = "Moves the place from which a group reads."},
    HELP_SUBCOMMAND("xgroup"),
};
COMMAND_FAMILY(stream_group_commands, "stream", CATEGORY_STREAM)
