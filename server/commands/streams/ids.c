#include "server/commands/streams/ids.h"

#include <errno.h>
#include <stdlib.h>

#include "protocol/number.h"

enum {
    MAX_ID_LENGTH = 127
};

/* As lenient as Redis: a sign, spaces and zeros may come first. */
static bool parse_part(const char *text, uint64_t *part)
{
    int64_t integer;
    if (number_parse_integer(bytes_of(text), &integer)) {
        *part = (uint64_t)integer;
        return integer >= 0;
    }
    char *end;
    errno = 0;
    *part = strtoull(text, &end, 10);
    return errno == 0 && end != text && *end == '\0';
}

bool stream_parse_id(struct bytes text, uint64_t sequence, struct stream_id *id)
{
    char copy[MAX_ID_LENGTH + 1];
    if (text.length > MAX_ID_LENGTH)
        return false;
    *(char *)mempcpy(copy, text.data, text.length) = '\0';
    char *dash = strchr(copy, '-');
    if (dash)
        *dash = '\0';
    id->sequence = sequence;
    return parse_part(copy, &id->ms) && (!dash || parse_part(dash + 1, &id->sequence));
}

bool arg_stream_id(const struct call *call, size_t index, struct stream_id *id)
{
    return stream_parse_id(call->argv[index], 0, id) || call_fail(call, ERROR_STREAM_ID);
}

bool args_are_stream_ids(const struct call *call, size_t first)
{
    struct stream_id id;
    for (size_t i = first; i < call->argc; i++)
        if (!arg_stream_id(call, i, &id))
            return false;
    return true;
}

static bool arg_position(const struct call *call, size_t index, uint64_t sequence,
                         struct stream_id *id)
{
    *id = arg_is(call, index, "+") ? STREAM_ID_MAX : STREAM_ID_MIN;
    return arg_is(call, index, "+") || arg_is(call, index, "-") ||
           stream_parse_id(call->argv[index], sequence, id) || call_fail(call, ERROR_STREAM_ID);
}

bool arg_stream_position(const struct call *call, size_t index, struct stream_id *id)
{
    return arg_position(call, index, 0, id);
}

static bool arg_bound(const struct call *call, size_t index, bool is_end, struct stream_id *id)
{
    struct bytes text = call->argv[index];
    uint64_t sequence = is_end ? UINT64_MAX : 0;
    if (text.length < 2 || text.data[0] != '(')
        return arg_position(call, index, sequence, id);
    if (!stream_parse_id(bytes_after(text, 1), sequence, id))
        return call_fail(call, ERROR_STREAM_ID);
    if (is_end)
        return stream_id_decrement(id) || call_fail(call, "ERR invalid end ID for the interval");
    return stream_id_increment(id) || call_fail(call, "ERR invalid start ID for the interval");
}

bool arg_stream_start(const struct call *call, size_t index, struct stream_id *id)
{
    return arg_bound(call, index, false, id);
}

bool arg_stream_end(const struct call *call, size_t index, struct stream_id *id)
{
    return arg_bound(call, index, true, id);
}
