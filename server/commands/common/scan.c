#include "server/commands/common/scan.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

#include "protocol/glob.h"

enum {
    DEFAULT_COUNT = 10,
    MAX_CURSOR_LENGTH = 64
};

bool scan_read_cursor(const struct call *call, size_t index, struct scan *scan)
{
    char text[MAX_CURSOR_LENGTH] = "", *end;
    struct bytes given = bytes_truncate(call->argv[index], sizeof text - 1);
    memcpy(text, given.data, given.length);
    errno = 0;
    *scan = (struct scan){.cursor = strtoull(text, &end, 10),
                          .count = DEFAULT_COUNT,
                          .reply = call->reply,
                          .mark = reply_mark(call->reply)};
    return (!isspace((unsigned char)text[0]) && !*end && errno != ERANGE) ||
           call_fail(call, "ERR invalid cursor");
}

bool scan_read_options(const struct call *call, size_t first, struct scan *scan)
{
    bool takes_type = !command_has_keys(call->command);
    for (size_t i = first; i < call->argc; i++) {
        bool has_value = i + 1 < call->argc;
        int64_t count;
        if (scan->bare_option && arg_is(call, i, scan->bare_option)) {
            scan->is_bare = true;
        } else if (has_value && arg_is(call, i, "match")) {
            scan->pattern = call->argv[++i];
        } else if (has_value && takes_type && arg_is(call, i, "type")) {
            scan->type = call->argv[++i];
        } else if (!has_value || !arg_is(call, i, "count")) {
            return call_fail(call, ERROR_SYNTAX);
        } else {
            if (!arg_integer(call, ++i, &count))
                return false;
            if (count < 1)
                return call_fail(call, ERROR_SYNTAX);
            scan->count = (size_t)count;
        }
    }
    return true;
}

bool scan_matches(const struct scan *scan, struct bytes name)
{
    return !scan->pattern.data || glob_match(scan->pattern, name);
}

void scan_emit(struct scan *scan, struct bytes element)
{
    reply_bulk(scan->reply, element);
    scan->replied++;
}

static void reply_cursor(struct reply *reply, size_t cursor)
{
    reply_array(reply, 2);
    reply_bulk_integer(reply, (int64_t)cursor);
}

void scan_finish(struct scan *scan, uint64_t next_cursor)
{
    reply_header_at(scan->reply, scan->mark, reply_array, scan->replied);
    reply_header_at(scan->reply, scan->mark, reply_cursor, next_cursor);
}
