/* Setting and reading when a key expires. */
#include "server/base/clock.h"
#include "server/commands/common/expiry.h"

struct conditions {
    bool nx, xx, gt, lt;
};

static bool read_conditions(const struct call *call, struct conditions *only)
{
    for (size_t i = 3; i < call->argc; i++) {
        bool *flag = arg_is(call, i, "nx")   ? &only->nx
                     : arg_is(call, i, "xx") ? &only->xx
                     : arg_is(call, i, "gt") ? &only->gt
                     : arg_is(call, i, "lt") ? &only->lt
                                             : NULL;
        if (!flag) {
            reply_error(call->reply, "ERR Unsupported option %.*s", BYTES_PRINTF(call->argv[i]));
            return false;
        }
        *flag = true;
    }
    if (only->nx && (only->xx || only->gt || only->lt))
        return call_fail(call,
                         "ERR NX and XX, GT or LT options at the same time are not compatible");
    return !(only->gt && only->lt) ||
           call_fail(call, "ERR GT and LT options at the same time are not compatible");
}

static bool conditions_hold(struct conditions only, int64_t present, int64_t wanted)
{
    if (present == NEVER_EXPIRES)
        return !only.xx && !only.gt;
    return !only.nx && (!only.gt || wanted > present) && (!only.lt || wanted < present);
}

static void expire(const struct call *call, enum expiry_form form)
{
    struct conditions only = {0};
    int64_t expires_at;
    if (!read_conditions(call, &only) || !arg_expiry(call, 2, form, false, &expires_at))
        return;
    struct key key = call_key(call, 1);
    struct item *item = store_find(&key, ACCESS_WRITE);
    bool applies = item && conditions_hold(only, item_expiry(item), expires_at);
    if (applies)
        key_expire_at(call, &key, item, expires_at);
    reply_integer(call->reply, applies);
}

static void expire_command(struct call *call)
{
    expire(call, EXPIRY_SECONDS);
}

static void pexpire_command(struct call *call)
{
    expire(call, EXPIRY_MILLISECONDS);
}

static void expireat_command(struct call *call)
{
    expire(call, EXPIRY_UNIX_SECONDS);
}

static void pexpireat_command(struct call *call)
{
    expire(call, EXPIRY_UNIX_MILLISECONDS);
}

static void persist_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item = store_find(&key, ACCESS_WRITE);
    reply_integer(call->reply, item && key_persist(call, &key, item));
}

enum {
    NO_TTL = -1,
    NO_KEY = -2
};

static void reply_expiry(const struct call *call, int64_t origin, uint64_t unit)
{
    struct key key = call_key(call, 1);
    const struct item *item = store_find(&key, ACCESS_COUNTED);
    int64_t expires_at = item ? item_expiry(item) : NEVER_EXPIRES;
    if (expires_at == NEVER_EXPIRES)
        reply_integer(call->reply, item ? NO_TTL : NO_KEY);
    else
        reply_count(call->reply, ((uint64_t)(expires_at - origin) + unit / 2) / unit);
}

static void ttl_command(struct call *call)
{
    reply_expiry(call, clock_now(), 1000);
}

static void pttl_command(struct call *call)
{
    reply_expiry(call, clock_now(), 1);
}

static void expiretime_command(struct call *call)
{
    reply_expiry(call, 0, 1000);
}

static void pexpiretime_command(struct call *call)
{
    reply_expiry(call, 0, 1);
}

#define SETS_TTL CMD_WRITE | CMD_FAST, .keys = {KEY_AT(1, KEY_RW | KEY_UPDATE)}
#define READS_TTL                                                                       \
    CMD_READONLY | CMD_FAST | CMD_OPTIMISTIC, .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)}, \
                                              .syntax = "key"

static struct command expire_commands[] = {
    {"expire", expire_command, -3, SETS_TTL, .syntax = "key seconds [NX|XX|GT|LT]",
     .summary = "Makes a key expire in so many seconds."},
    {"pexpire", pexpire_command, -3, SETS_TTL, .syntax = "key milliseconds [NX|XX|GT|LT]",
     .summary = "Makes a key expire in so many milliseconds."},
    {"expireat", expireat_command, -3, SETS_TTL, .syntax = "key unix-seconds [NX|XX|GT|LT]",
     .summary = "Makes a key expire at a Unix time in seconds."},
    {"pexpireat", pexpireat_command, -3, SETS_TTL, .syntax = "key unix-milliseconds [NX|XX|GT|LT]",
     .summary = "Makes a key expire at a Unix time in milliseconds."},
    {"persist", persist_command, 2, SETS_TTL, .syntax = "key",
     .summary = "Stops a key from expiring."},
    {"ttl", ttl_command, 2, READS_TTL, .tips = "nondeterministic_output",
     .summary = "Gives the seconds that a key has left."},
    {"pttl", pttl_command, 2, READS_TTL, .tips = "nondeterministic_output",
     .summary = "Gives the milliseconds that a key has left."},
    {"expiretime", expiretime_command, 2, READS_TTL,
     .summary = "Gives the Unix time, in seconds, at which a key expires."},
    {"pexpiretime", pexpiretime_command, 2, READS_TTL,
     .summary = "Gives the Unix time, in milliseconds, at which a key expires."},
};
COMMAND_FAMILY(expire_commands, "generic", CATEGORY_KEYSPACE)
