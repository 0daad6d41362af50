#include "server/commands/streams/shared.h"

#include <errno.h>
#include <stdlib.h>

#include "server/base/clock.h"
#include "server/commands/core/changes.h"

enum {
    MAX_ID_LENGTH = 127,
    ID_TEXT_SIZE = 2 * INTEGER_TEXT_SIZE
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
    if (!stream_parse_id((struct bytes){text.data + 1, text.length - 1}, sequence, id))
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

bool stream_target_find(const struct call *call, size_t index, enum access access,
                        struct stream_target *target)
{
    *target = (struct stream_target){.key = call_key(call, index)};
    if (!find_object(call, &target->key, access, &stream_type, &target->item))
        return false;
    if (target->item)
        target->stream = (struct stream *)item_object(target->item);
    return true;
}

bool stream_target_find_group(const struct call *call, struct stream_target *target)
{
    if (!stream_target_find(call, 1, ACCESS_READ, target))
        return false;
    if (target->stream)
        target->group = tree_find(&target->stream->groups, &call->argv[2]);
    if (!target->group)
        reply_error(call->reply, "NOGROUP No such key '%.*s' or consumer group '%.*s'",
                    BYTES_PRINTF(call->argv[1]), BYTES_PRINTF(call->argv[2]));
    return target->group;
}

bool stream_target_require_group(const struct call *call, struct stream_target *target)
{
    target->group = tree_find(&target->stream->groups, &call->argv[3]);
    if (!target->group)
        reply_error(call->reply, "NOGROUP No such consumer group '%.*s' for key name '%.*s'",
                    BYTES_PRINTF(call->argv[3]), BYTES_PRINTF(call->argv[2]));
    return target->group;
}

void stream_target_create(struct stream_target *target)
{
    target->stream = stream_create();
    target->item = store_set_object(&target->key, NULL, &target->stream->object, NEVER_EXPIRES);
}

struct stream_consumer *stream_target_consumer(const struct call *call,
                                               const struct stream_target *target,
                                               struct bytes name)
{
    struct stream_consumer *consumer = tree_find(&target->group->consumers, &name);
    if (consumer) {
        consumer->seen_at = clock_now();
    } else {
        consumer = stream_consumer_create(target->stream, target->group, name, clock_now());
        stream_target_annotated(call, target, "xgroup-createconsumer");
    }
    return consumer;
}

void stream_target_annotated(const struct call *call, const struct stream_target *target,
                             const char *event)
{
    store_object_changed(&target->key, target->item);
    key_annotated(call, &target->key, event ? NOTIFY_STREAM : NOTIFY_NOBODY, event);
}

int64_t stream_idle_since(int64_t time)
{
    int64_t idle;
    return __builtin_sub_overflow(clock_now(), time, &idle) || idle < 0 ? 0 : idle;
}

/* Writes backwards from `end`, and returns the first digit. */
static char *prepend_digits(char *end, uint64_t number)
{
    do
        *--end = (char)('0' + number % 10);
    while (number /= 10);
    return end;
}

void reply_stream_id(struct reply *reply, struct stream_id id)
{
    char text[ID_TEXT_SIZE], *end = text + sizeof text;
    char *start = prepend_digits(end, id.sequence);
    *--start = '-';
    start = prepend_digits(start, id.ms);
    reply_bulk(reply, (struct bytes){start, (size_t)(end - start)});
}

void reply_stream_entry(struct reply *reply, struct stream_entry *entry)
{
    reply_array(reply, 2);
    reply_stream_id(reply, entry->id);
    reply_array(reply, 2 * entry->field_count);
    for (size_t i = 0; i < entry->field_count; i++) {
        struct bytes field, value;
        stream_entry_read(entry, &field, &value);
        reply_bulk(reply, field);
        reply_bulk(reply, value);
    }
}

void reply_stream_range(struct reply *reply, const struct stream *stream, struct stream_range range,
                        bool reverse, size_t limit)
{
    size_t mark = reply_mark(reply), count = 0;
    struct stream_iterator iterator = stream_iterate(stream, range, reverse);
    for (; count < limit && stream_next(&iterator); count++)
        reply_stream_entry(reply, &iterator.entry);
    reply_header_at(reply, mark, reply_array, count);
}
