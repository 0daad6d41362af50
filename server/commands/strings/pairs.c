/* Writing several strings at one moment. */
#include "server/commands/strings/options.h"
#include "server/engine/changes.h"
#include "server/store/budget.h"

/* Keys and values in turn, among the arguments. */
struct pairs {
    size_t first, end;
    unsigned options;
    int64_t expires_at;
    bool is_counted; /* as in MSETEX, which Redis 7.0 lacks */
};

/* All or nothing, so whatever can be foreseen is checked first. */
static bool check_sizes(const struct call *call, const struct pairs *pairs)
{
    for (size_t i = pairs->first; i < pairs->end; i += 2)
        if (!budget_could_hold(item_size_for(call->argv[i].length, call->argv[i + 1].length)))
            return call_fail(call, ERROR_OUT_OF_MEMORY);
    return true;
}

static bool meet_condition(const struct call *call, const struct pairs *pairs)
{
    for (size_t i = pairs->first; pairs->options & CONDITIONS && i < pairs->end; i += 2) {
        struct key key = call_key(call, i);
        if (pairs->options & (store_find(&key, ACCESS_WRITE) ? OPTION_NX : OPTION_XX))
            return false;
    }
    return true;
}

static bool set_pairs(const struct call *call, const struct pairs *pairs)
{
    for (size_t i = pairs->first; i < pairs->end; i += 2) {
        struct key key = call_key(call, i);
        struct item *old = store_find(&key, ACCESS_WRITE);
        int64_t expires_at =
            old && pairs->options & OPTION_KEEPTTL ? item_expiry(old) : pairs->expires_at;
        if (!store_set_string(&key, old, call->argv[i + 1], expires_at))
            return call_fail(call, ERROR_OUT_OF_MEMORY);
        if (pairs->is_counted)
            propagate_string(&key, call->argv[i + 1], expires_at);
        /* Redis gives these two in the reverse of SET's order. */
        if (pairs->options & EXPIRIES)
            key_changed(call, &key, NOTIFY_GENERIC, "expire");
        key_changed(call, &key, NOTIFY_STRING, "set");
    }
    return true;
}

static void set_if_allowed(const struct call *call, const struct pairs *pairs)
{
    if (!meet_condition(call, pairs))
        reply_integer(call->reply, 0);
    else if (set_pairs(call, pairs))
        reply_integer(call->reply, 1);
}

static bool read_plain_pairs(const struct call *call, unsigned options, struct pairs *pairs)
{
    *pairs = (struct pairs){1, call->argc, options, .expires_at = NEVER_EXPIRES};
    return call->argc % 2 ? check_sizes(call, pairs) : call_fail_arity(call);
}

static bool read_counted_pairs(const struct call *call, struct pairs *pairs)
{
    int64_t count;
    struct string_options options;
    if (!arg_integer_between(call, 1, 1, INT32_MAX, "ERR invalid numkeys value", &count))
        return false;
    if ((size_t)count > (call->argc - 2) / 2)
        return call_fail(call, "ERR wrong number of key-value pairs");

    *pairs = (struct pairs){.first = 2, .end = 2 + 2 * (size_t)count, .is_counted = true};
    if (!string_options_read(call, pairs->end, OPTION_NX | OPTION_XX | EXPIRIES | OPTION_KEEPTTL,
                             &options))
        return false;
    pairs->options = options.given;
    return string_options_expiry(call, &options, &pairs->expires_at) && check_sizes(call, pairs);
}

static void mset_command(struct call *call)
{
    struct pairs pairs;
    if (read_plain_pairs(call, 0, &pairs) && set_pairs(call, &pairs))
        reply_ok(call->reply);
}

static void msetnx_command(struct call *call)
{
    struct pairs pairs;
    if (read_plain_pairs(call, OPTION_NX, &pairs))
        set_if_allowed(call, &pairs);
}

static void msetex_command(struct call *call)
{
    struct pairs pairs = {0};
    if (read_counted_pairs(call, &pairs))
        set_if_allowed(call, &pairs);
}

static struct command pair_commands[] = {
    {"mset", mset_command, -3, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEYS_FROM(1, -1, 2, KEY_OW | KEY_UPDATE)},
     .tips = "request_policy:multi_shard response_policy:all_succeeded",
     .syntax = "key value [key value ...]", .summary = "Writes several strings at one moment."},
    {"msetnx", msetnx_command, -3, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEYS_FROM(1, -1, 2, KEY_OW | KEY_INSERT)},
     .tips = "request_policy:multi_shard response_policy:agg_min",
     .syntax = "key value [key value ...]",
     .summary = "Writes several strings, unless any of the keys exists."},
    {"msetex", msetex_command, -4, CMD_WRITE | CMD_DENYOOM,
     .keys = {PAIRS_COUNTED_AT(1, KEY_OW | KEY_UPDATE)},
     .tips = "request_policy:multi_shard response_policy:all_succeeded",
     .syntax = "numkeys key value [key value ...] [NX|XX] [" TTL_SYNTAX "|KEEPTTL]",
     .summary = "Writes several strings that expire together."},
};
COMMAND_FAMILY(pair_commands, "string", CATEGORY_STRING)
