/* Reading and writing whole strings. */
#include "server/commands/common/expiry.h"
#include "server/engine/changes.h"
#include "server/store/budget.h"

enum option {
    OPTION_NX = 1 << 0,
    OPTION_XX = 1 << 1,
    OPTION_GET = 1 << 2,
    OPTION_KEEPTTL = 1 << 3,
    OPTION_PERSIST = 1 << 4,
    OPTION_EX = 1 << 5,
    OPTION_PX = 1 << 6,
    OPTION_EXAT = 1 << 7,
    OPTION_PXAT = 1 << 8,

    CONDITIONS = OPTION_NX | OPTION_XX,
    EXPIRIES = OPTION_EX | OPTION_PX | OPTION_EXAT | OPTION_PXAT,
    TTL_CHOICES = EXPIRIES | OPTION_KEEPTTL | OPTION_PERSIST,
};

struct options {
    unsigned given;
    size_t expiry_index;
    enum expiry_form expiry_form;
};

static const struct option_word {
    const char *word;
    enum option option;
    unsigned rivals;
    enum expiry_form form;
} option_words[] = {
    {"ex", OPTION_EX, TTL_CHOICES, EXPIRY_SECONDS},
    {"px", OPTION_PX, TTL_CHOICES, EXPIRY_MILLISECONDS},
    {"nx", OPTION_NX, .rivals = CONDITIONS},
    {"xx", OPTION_XX, .rivals = CONDITIONS},
    {"get", OPTION_GET, .rivals = 0},
    {"exat", OPTION_EXAT, TTL_CHOICES, EXPIRY_UNIX_SECONDS},
    {"pxat", OPTION_PXAT, TTL_CHOICES, EXPIRY_UNIX_MILLISECONDS},
    {"keepttl", OPTION_KEEPTTL, .rivals = TTL_CHOICES},
    {"persist", OPTION_PERSIST, .rivals = TTL_CHOICES},
};

static const struct option_word *find_option(struct bytes word)
{
    for (size_t i = 0; i < COUNT_OF(option_words); i++)
        if (bytes_is(word, option_words[i].word))
            return &option_words[i];
    return NULL;
}

static bool read_options(const struct call *call, size_t first, unsigned allowed,
                         struct options *options)
{
    *options = (struct options){0};
    for (size_t i = first; i < call->argc; i++) {
        const struct option_word *found = find_option(call->argv[i]);
        if (!found || !(found->option & allowed) || options->given & found->rivals & ~found->option)
            return call_fail(call, ERROR_SYNTAX);
        options->given |= found->option;
        if (found->option & EXPIRIES) {
            if (++i == call->argc)
                return call_fail(call, ERROR_SYNTAX);
            options->expiry_index = i;
            options->expiry_form = found->form;
        }
    }
    return true;
}

static bool read_expiry(const struct call *call, const struct options *options, int64_t *expires_at)
{
    *expires_at = NEVER_EXPIRES;
    return !options->expiry_index ||
           arg_expiry(call, options->expiry_index, options->expiry_form, true, expires_at);
}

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
        key_delete(call, &key, item);
}

static void getex_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct options options;
    struct item *item;
    int64_t expires_at = NEVER_EXPIRES;
    if (!read_options(call, 2, EXPIRIES | OPTION_PERSIST, &options) ||
        !find_string(call, &key, ACCESS_READ, &item) ||
        (item && !read_expiry(call, &options, &expires_at)) || !reply_string(call, item))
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

/* Replies only with an error, or with the old value if the options ask for it. */
static enum outcome set(const struct call *call, struct bytes value, const struct options *options)
{
    struct key key = call_key(call, 1);
    size_t mark = reply_mark(call->reply);
    struct item *old;
    int64_t expires_at;
    if (!read_expiry(call, options, &expires_at))
        return SET_FAILED;

    if (options->given & OPTION_GET) {
        if (!find_string(call, &key, ACCESS_READ, &old) || !reply_string(call, old))
            return SET_FAILED;
    } else {
        old = store_find(&key, ACCESS_WRITE);
    }
    if (options->given & (old ? OPTION_NX : OPTION_XX))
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
    return SET_DONE;
}

static void set_command(struct call *call)
{
    struct options options;
    if (!read_options(call, 3, CONDITIONS | EXPIRIES | OPTION_GET | OPTION_KEEPTTL, &options))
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
    enum outcome outcome = set(call, call->argv[2], &(struct options){.given = OPTION_NX});
    if (outcome != SET_FAILED)
        reply_integer(call->reply, outcome == SET_DONE);
}

static void setex_command(struct call *call)
{
    if (set(call, call->argv[3], &(struct options){OPTION_EX, 2, EXPIRY_SECONDS}) == SET_DONE)
        reply_ok(call->reply);
}

static void psetex_command(struct call *call)
{
    if (set(call, call->argv[3], &(struct options){OPTION_PX, 2, EXPIRY_MILLISECONDS}) == SET_DONE)
        reply_ok(call->reply);
}

static void getset_command(struct call *call)
{
    set(call, call->argv[2], &(struct options){.given = OPTION_GET});
}

/* All or nothing, so whatever can be foreseen is checked first. */
static bool check_pairs(const struct call *call)
{
    if (call->argc % 2 == 0)
        return call_fail_arity(call);
    for (size_t i = 1; i < call->argc; i += 2)
        if (!budget_could_hold(item_size_for(call->argv[i].length, call->argv[i + 1].length)))
            return call_fail(call, ERROR_OUT_OF_MEMORY);
    return true;
}

static bool set_pairs(const struct call *call)
{
    for (size_t i = 1; i < call->argc; i += 2) {
        struct key key = call_key(call, i);
        if (!store_set_string(&key, store_find(&key, ACCESS_WRITE), call->argv[i + 1],
                              NEVER_EXPIRES))
            return call_fail(call, ERROR_OUT_OF_MEMORY);
        key_changed(call, &key, NOTIFY_STRING, "set");
    }
    return true;
}

static void mset_command(struct call *call)
{
    if (check_pairs(call) && set_pairs(call))
        reply_ok(call->reply);
}

static void msetnx_command(struct call *call)
{
    if (!check_pairs(call))
        return;
    for (size_t i = 1; i < call->argc; i += 2) {
        struct key key = call_key(call, i);
        if (store_find(&key, ACCESS_WRITE)) {
            reply_integer(call->reply, 0);
            return;
        }
    }
    if (set_pairs(call))
        reply_integer(call->reply, 1);
}

#define TTL_SYNTAX "EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds"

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
     .syntax = "key value [NX|XX] [GET] [" TTL_SYNTAX "|KEEPTTL]",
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
    {"mset", mset_command, -3, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEYS_FROM(1, -1, 2, KEY_OW | KEY_UPDATE)},
     .tips = "request_policy:multi_shard response_policy:all_succeeded",
     .syntax = "key value [key value ...]", .summary = "Writes several strings at one moment."},
    {"msetnx", msetnx_command, -3, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEYS_FROM(1, -1, 2, KEY_OW | KEY_INSERT)},
     .tips = "request_policy:multi_shard response_policy:agg_min",
     .syntax = "key value [key value ...]",
     .summary = "Writes several strings, unless any of the keys exists."},
};
COMMAND_FAMILY(get_set_commands, "string", CATEGORY_STRING)
