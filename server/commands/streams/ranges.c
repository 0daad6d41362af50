/* A stream's length, and its entries between two IDs. */
#include "server/commands/streams/ids.h"
#include "server/commands/streams/replies.h"
#include "server/commands/streams/target.h"

static void xlen_command(struct call *call)
{
    struct stream_target target;
    if (stream_target_find(call, 1, ACCESS_READ, &target))
        reply_count(call->reply, target.stream ? target.stream->length : 0);
}

static bool read_count(const struct call *call, int64_t *count)
{
    *count = INT64_MAX;
    for (size_t i = 4; i < call->argc; i += 2) {
        if (i + 1 == call->argc || !arg_is(call, i, "count"))
            return call_fail(call, ERROR_SYNTAX);
        if (!arg_integer(call, i + 1, count))
            return false;
    }
    return true;
}

static void read_range(struct call *call, bool reverse)
{
    struct stream_range range;
    struct stream_target target;
    int64_t count;
    if (!arg_stream_start(call, reverse ? 3 : 2, &range.first) ||
        !arg_stream_end(call, reverse ? 2 : 3, &range.last) || !read_count(call, &count) ||
        !stream_target_find(call, 1, ACCESS_READ, &target))
        return;
    if (!target.stream)
        reply_array(call->reply, 0);
    else if (count <= 0)
        reply_null_array(call->reply);
    else
        reply_stream_range(call->reply, target.stream, range, reverse, (size_t)count);
}

static void xrange_command(struct call *call)
{
    read_range(call, false);
}

static void xrevrange_command(struct call *call)
{
    read_range(call, true);
}

static struct command stream_range_commands[] = {
    {"xlen", xlen_command, 2, CMD_READONLY | CMD_FAST, .keys = {KEY_AT(1, KEY_RO)}, .syntax = "key",
     .summary = "Counts a stream's entries."},
    {"xrange", xrange_command, -4, CMD_READONLY, .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)},
     .syntax = "key start end [COUNT count]",
     .summary = "Gives the entries between two IDs, oldest first."},
    {"xrevrange", xrevrange_command, -4, CMD_READONLY, .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)},
     .syntax = "key end start [COUNT count]",
     .summary = "Gives the entries between two IDs, newest first."},
};
COMMAND_FAMILY(stream_range_commands, "stream", CATEGORY_STREAM)
