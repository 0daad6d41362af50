/* Commands on a key of any type. */
#include "server/engine/changes.h"
#include "server/store/headroom.h"
#include "server/store/sampler.h"

#define ERROR_SAME_OBJECT "ERR source and destination objects are the same"

static void del_command(struct call *call)
{
    size_t deleted = 0;
    for (size_t i = 1; i < call->argc; i++) {
        struct key key = call_key(call, i);
        struct item *item = store_find(&key, ACCESS_PEEK);
        if (item) {
            key_delete(call, &key, item);
            deleted++;
        } else {
            sampler_futile_delete(&key);
        }
    }
    reply_count(call->reply, deleted);
}

static void count_present(const struct call *call, enum access access)
{
    size_t present = 0;
    for (size_t i = 1; i < call->argc; i++) {
        struct key key = call_key(call, i);
        present += store_find(&key, access) != NULL;
    }
    reply_count(call->reply, present);
}

static void exists_command(struct call *call)
{
    count_present(call, ACCESS_EXISTS);
}

static void touch_command(struct call *call)
{
    count_present(call, ACCESS_READ);
}

static void type_command(struct call *call)
{
    struct key key = call_key(call, 1);
    const struct item *item = store_find(&key, ACCESS_COUNTED);
    reply_status(call->reply, bytes_of(item ? item_type_name(item) : "none"));
}

static bool is_same_key(const struct key *a, const struct key *b)
{
    return a->db == b->db && bytes_equal(a->name, b->name);
}

enum outcome {
    FAILED,
    SKIPPED,
    DONE
};

static void reply_outcome(const struct call *call, enum outcome outcome)
{
    if (outcome != FAILED)
        reply_integer(call->reply, outcome == DONE);
}

static enum outcome fail(const struct call *call, const char *error)
{
    call_fail(call, error);
    return FAILED;
}

static enum outcome rename_key(const struct call *call, bool replaces)
{
    struct key from = call_key(call, 1), to = call_key(call, 2);
    struct item *item = store_find(&from, ACCESS_WRITE);
    if (!item)
        return fail(call, ERROR_NO_SUCH_KEY);
    struct item *old = store_find(&to, ACCESS_WRITE);
    if (old == item || (old && !replaces))
        return SKIPPED;
    if (!store_move(&from, item, &to, old))
        return fail(call, ERROR_OUT_OF_MEMORY);
    if (old)
        key_displaced(&to);
    key_changed(call, &from, NOTIFY_GENERIC, "rename_from");
    key_changed(call, &to, NOTIFY_GENERIC, "rename_to");
    return DONE;
}

static void rename_command(struct call *call)
{
    if (rename_key(call, true) != FAILED)
        reply_ok(call->reply);
}

static void renamenx_command(struct call *call)
{
    reply_outcome(call, rename_key(call, false));
}

static enum outcome move_key(const struct call *call)
{
    struct key from = call_key(call, 1), to = from;
    if (!arg_database(call, 2, &to.db))
        return FAILED;
    if (is_same_key(&from, &to))
        return fail(call, ERROR_SAME_OBJECT);
    struct item *item = store_find(&from, ACCESS_WRITE);
    if (!item || store_find(&to, ACCESS_WRITE))
        return SKIPPED;
    if (!store_move(&from, item, &to, NULL))
        return fail(call, ERROR_OUT_OF_MEMORY);
    key_changed(call, &from, NOTIFY_GENERIC, "move_from");
    key_changed(call, &to, NOTIFY_GENERIC, "move_to");
    return DONE;
}

static void move_command(struct call *call)
{
    reply_outcome(call, move_key(call));
}

static enum outcome copy_key(const struct call *call)
{
    struct key from = call_key(call, 1), to = call_key(call, 2);
    bool replaces = false;
    for (size_t i = 3; i < call->argc; i++) {
        if (arg_is(call, i, "replace"))
            replaces = true;
        else if (!arg_is(call, i, "db") || ++i == call->argc)
            return fail(call, ERROR_SYNTAX);
        else if (!arg_database(call, i, &to.db))
            return FAILED;
    }
    if (is_same_key(&from, &to))
        return fail(call, ERROR_SAME_OBJECT);

    struct item *item = store_find(&from, ACCESS_READ);
    struct item *old = item ? store_find(&to, ACCESS_WRITE) : NULL;
    if (!item || (old && !replaces))
        return SKIPPED;
    if ((!item_is_string(item) && !headroom_covers(0, item_memory(item) + to.name.length)) ||
        !store_copy(item, &to, old))
        return fail(call, ERROR_OUT_OF_MEMORY);
    if (old)
        key_displaced(&to);
    key_changed(call, &to, NOTIFY_GENERIC, "copy_to");
    return DONE;
}

static void copy_command(struct call *call)
{
    reply_outcome(call, copy_key(call));
}

#define ON_EACH_KEY(key_flags)                                           \
    .keys = {KEYS_FROM(1, -1, 1, key_flags)}, .syntax = "key [key ...]", \
    .tips = "request_policy:multi_shard response_policy:agg_sum"

static struct command key_commands[] = {
    {"del", del_command, -2, CMD_WRITE, ON_EACH_KEY(KEY_RM | KEY_DELETE),
     .summary = "Deletes keys. Large values are freed in the background."},
    {"unlink", del_command, -2, CMD_WRITE | CMD_FAST, ON_EACH_KEY(KEY_RM | KEY_DELETE),
     .summary = "The same as DEL."},
    {"exists", exists_command, -2, CMD_READONLY | CMD_FAST | CMD_OPTIMISTIC, ON_EACH_KEY(KEY_RO),
     .summary = "Counts the keys that exist."},
    {"touch", touch_command, -2, CMD_READONLY | CMD_FAST | CMD_OPTIMISTIC, ON_EACH_KEY(KEY_RO),
     .summary = "Counts the keys that exist, and marks them as used."},
    {"type", type_command, 2, CMD_READONLY | CMD_FAST, .keys = {KEY_AT(1, KEY_RO)}, .syntax = "key",
     .summary = "Names the type of a key's value."},
    {"rename", rename_command, 3, CMD_WRITE,
     .keys = {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_DELETE), KEY_AT(2, KEY_OW | KEY_UPDATE)},
     .syntax = "key newkey", .summary = "Renames a key, replacing any that has the new name."},
    {"renamenx", renamenx_command, 3, CMD_WRITE | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_DELETE), KEY_AT(2, KEY_OW | KEY_INSERT)},
     .syntax = "key newkey", .summary = "Renames a key, unless the new name is taken."},
    {"move", move_command, 3, CMD_WRITE | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_UPDATE)}, .syntax = "key db",
     .summary = "Moves a key to another database."},
    {"copy", copy_command, -3, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS), KEY_AT(2, KEY_OW | KEY_UPDATE)},
     .syntax = "source destination [DB db] [REPLACE]", .summary = "Copies a value and its TTL."},
};
COMMAND_FAMILY(key_commands, "generic", CATEGORY_KEYSPACE)
