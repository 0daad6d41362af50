/* Reading and writing whole strings. */
#include "server/commands/strings/comparing.h"
#include "server/engine/changes.h"

static void get_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    if (find_string(call, &key, ACCESS_READ, &item))
        reply_string(call, item);
}

static void mget_command(struct call *call)
{
    reply_array(call->reply, call->argc - 1);
    for (size_t i = 1; i < call->argc; i++) {
        struct key key = call_key(call, i);
        const struct item *item = store_find(&key, ACCESS_READ);
        reply_string(call, item && item_is_string(item) ? item : NULL);
    }
}

static void getdel_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    if (find_string(call, &key, ACCESS_READ, &item) && reply_string(call, item) && item)
        key_delete_as_del(call, &key, item);
}

static void getex_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct string_options options;
    struct item *item;
    int64_t expires_at = NEVER_EXPIRES;
    if (!string_options_read(call, 2, EXPIRIES | OPTION_PERSIST, &options) ||
        !find_string(call, &key, ACCESS_READ, &item) ||
        (item && !string_options_expiry(call, &options, &expires_at)) || !reply_string(call, item))
        return;

    if (item && options.given & EXPIRIES)
        key_expire_at(call, &key, item, expires_at);
    else if (item && options.given & OPTION_PERSIST)
        key_persist(call, &key, item);
}

enum outcome {
    SET_FAILED,
    SET_SKIPPED,
    SET_DONE
};

/* For the options that read the value which is to be replaced. */
static bool examine(const struct call *call, const struct key *key,
                    const struct string_options *options, struct item **old, bool *passes)
{
    bool gets = options->given & OPTION_GET;
    enum string_option comparison = options->given & COMPARISONS;
    return find_string(call, key, gets ? ACCESS_READ : ACCESS_WRITE, old) &&
           (!comparison ||
            string_compare(call, *old, comparison, options->at[OPERAND_COMPARED], passes)) &&
           (!gets || reply_string(call, *old));
}

/* Replies only with an error, or with the old value if the options ask for it. */
static enum outcome set(const struct call *call, struct bytes value,
                        const struct string_options *options)
{
    struct key key = call_key(call, 1);
    size_t mark = reply_mark(call->reply);
    struct item *old;
    int64_t expires_at;
    if (!string_options_expiry(call, options, &expires_at))
        return SET_FAILED;

    bool passes = true;
    if (LIKELY(!(options->given & (OPTION_GET | COMPARISONS))))
        old = store_find(&key, ACCESS_WRITE);
    else if (!examine(call, &key, options, &old, &passes))
        return SET_FAILED;
    if (!passes || options->given & (old ? OPTION_NX : OPTION_XX))
        return SET_SKIPPED;
    if (old && options->given & OPTION_KEEPTTL)
        expires_at = item_expiry(old);

    if (!store_set_string(&key, old, value, expires_at)) {
        reply_rewind(call->reply, mark);
        call_fail(call, ERROR_OUT_OF_MEMORY);
        return SET_FAILED;
    }
    key_changed(call, &key, NOTIFY_STRING, "set");
    if (options->given & EXPIRIES)
        key_changed(call, &key, NOTIFY_GENERIC, "expire");
    if (propagation_is_on())
        propagate_string(&key, value, expires_at);
    return SET_DONE;
}

static void set_command(struct call *call)
{
    struct string_options options;
    if (!string_options_read(call, 3, CONDITIONS | EXPIRIES | OPTION_GET | OPTION_KEEPTTL,
                             &options))
        return;
    enum outcome outcome = set(call, call->argv[2], &options);
    if (outcome == SET_FAILED || options.given & OPTION_GET)
        return;
    if (outcome == SET_DONE)
        reply_ok(call->reply);
    else
        reply_null(call->reply);
}

static void setnx_command(struct call *call)
{
    enum outcome outcome = set(call, call->argv[2], &(struct string_options){.given = OPTION_NX});
    if (outcome != SET_FAILED)
        reply_integer(call->reply, outcome == SET_DONE);
}

static void setex_command(struct call *call)
{
    if (set(call, call->argv[3], &(struct string_options){OPTION_EX, .at[OPERAND_EXPIRY] = 2}) ==
        SET_DONE)
        reply_ok(call->reply);
}

static void psetex_command(struct call *call)
{
    if (set(call, call->argv[3], &(struct string_options){OPTION_PX, .at[OPERAND_EXPIRY] = 2}) ==
        SET_DONE)
        reply_ok(call->reply);
}

static void getset_command(struct call *call)
{
    set(call, call->argv[2], &(struct string_options){.given = OPTION_GET});
}

static struct command get_set_commands[] = {
    {"get", get_command, 2, CMD_READONLY | CMD_FAST | CMD_OPTIMISTIC,
     .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)}, .syntax = "key", .summary = "Reads a string."},
    {"mget", mget_command, -2, CMD_READONLY | CMD_FAST | CMD_OPTIMISTIC,
     .keys = {KEYS_FROM(1, -1, 1, KEY_RO | KEY_ACCESS)}, .tips = "request_policy:multi_shard",
     .syntax = "key [key ...]", .summary = "Reads several strings at one moment."},
    {"getdel", getdel_command, 2, CMD_WRITE | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_DELETE)}, .syntax = "key",
     .summary = "Reads a string and deletes it."},
    {"getex", getex_command, -2, CMD_WRITE | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_UPDATE)},
     .syntax = "key [" TTL_SYNTAX "|PERSIST]",
     .summary = "Reads a string and changes when it expires."},
    {"set", set_command, -3, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_UPDATE | KEY_VARIABLE_FLAGS)},
     .syntax = "key value [NX|XX|" COMPARISON_SYNTAX "] [GET] [" TTL_SYNTAX "|KEEPTTL]",
     .summary = "Writes a string in place of whatever the key held."},
    {"setnx", setnx_command, 3, CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {KEY_AT(1, KEY_OW | KEY_INSERT)}, .syntax = "key value",
     .summary = "Writes a string unless the key exists."},
    {"setex", setex_command, 4, CMD_WRITE | CMD_DENYOOM, .keys = {KEY_AT(1, KEY_OW | KEY_UPDATE)},
     .syntax = "key seconds value", .summary = "Writes a string that lasts so many seconds."},
    {"psetex", psetex_command, 4, CMD_WRITE | CMD_DENYOOM, .keys = {KEY_AT(1, KEY_OW | KEY_UPDATE)},
     .syntax = "key milliseconds value",
     .summary = "Writes a string that lasts so many milliseconds."},
    {"getset", getset_command, 3, CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_UPDATE)}, .syntax = "key value",
     .summary = "Writes a string and returns the one it replaced."},
};
COMMAND_FAMILY(get_set_commands, "string", CATEGORY_STRING)
