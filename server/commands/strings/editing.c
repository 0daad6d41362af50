/* Parts of strings. */
#include "server/engine/changes.h"

/* Makes the string, which may be NULL, at least `length` long. Or replies, and returns NULL. */
static struct item *prepare_edit(const struct call *call, const struct key *key, struct item *item,
                                 size_t length)
{
    if (length > (size_t)call_longest_string(call)) {
        call_fail(call, "ERR string exceeds maximum allowed size (proto-max-bulk-len)");
        return NULL;
    }
    size_t present = item ? item_string_length(item) : 0;
    item = store_resize_string(key, item, length > present ? length : present);
    if (!item)
        call_fail(call, ERROR_OUT_OF_MEMORY);
    return item;
}

static void write_at(const struct call *call, const struct key *key, struct item *item,
                     size_t offset, struct bytes part, const char *event)
{
    item = prepare_edit(call, key, item, offset + part.length);
    if (!item)
        return;
    memcpy(item_writable_value(item) + offset, part.data, part.length);
    key_changed(call, key, NOTIFY_STRING, event);
    reply_count(call->reply, item_string_length(item));
}

static void append_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    if (!find_string(call, &key, ACCESS_WRITE, &item))
        return;
    if (item) {
        write_at(call, &key, item, item_string_length(item), call->argv[2], "append");
    } else if (store_set_string(&key, NULL, call->argv[2], NEVER_EXPIRES)) {
        key_changed(call, &key, NOTIFY_STRING, "append");
        reply_count(call->reply, call->argv[2].length);
    } else {
        call_fail(call, ERROR_OUT_OF_MEMORY);
    }
}

static void setrange_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    int64_t offset;
    if (!arg_integer(call, 2, &offset) ||
        (offset < 0 && !call_fail(call, "ERR offset is out of range")) ||
        !find_string(call, &key, ACCESS_WRITE, &item))
        return;
    if (call->argv[3].length == 0)
        reply_count(call->reply, item ? item_string_length(item) : 0);
    else
        write_at(call, &key, item, (size_t)offset, call->argv[3], "setrange");
}

/* Unlike in a list, an end before the start of the string still takes the first byte. */
static struct bytes substring(struct bytes value, int64_t start, int64_t end)
{
    int64_t length = (int64_t)value.length;
    if (start < 0 && end < 0 && start > end)
        return bytes_of("");
    start = start >= 0 ? start : start < -length ? 0 : start + length;
    end = end >= 0 ? end : end < -length ? 0 : end + length;
    if (end >= length)
        end = length - 1;
    return start > end ? bytes_of("")
                       : (struct bytes){value.data + start, (size_t)(end - start + 1)};
}

static void getrange_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    struct bytes value;
    int64_t start, end;
    if (arg_integer(call, 2, &start) && arg_integer(call, 3, &end) &&
        find_string(call, &key, ACCESS_READ, &item) && read_string(call, item, &value))
        reply_bulk(call->reply, substring(value, start, end));
}

static void strlen_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    if (find_string(call, &key, ACCESS_READ, &item))
        reply_count(call->reply, item ? item_string_length(item) : 0);
}

static struct command editing_commands[] = {
    {"append", append_command, 3, CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_INSERT)}, .syntax = "key value",
     .summary = "Adds to the end of a string."},
    {"setrange", setrange_command, 4, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEY_AT(1, KEY_RW | KEY_UPDATE)}, .syntax = "key offset value",
     .summary = "Overwrites part of a string, padding it with zeros if need be."},
    {"getrange", getrange_command, 4, CMD_READONLY | CMD_OPTIMISTIC,
     .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)}, .syntax = "key start end",
     .summary = "Reads part of a string."},
    {"substr", getrange_command, 4, CMD_READONLY | CMD_OPTIMISTIC,
     .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)}, .syntax = "key start end",
     .summary = "The old name of GETRANGE."},
    {"strlen", strlen_command, 2, CMD_READONLY | CMD_FAST | CMD_OPTIMISTIC,
     .keys = {KEY_AT(1, KEY_RO)}, .syntax = "key", .summary = "Gives a string's length in bytes."},
};
COMMAND_FAMILY(editing_commands, "string", CATEGORY_STRING)
