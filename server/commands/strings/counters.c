/* Strings as numbers. */
#include <math.h>

#include "protocol/number.h"
#include "server/engine/changes.h"

static bool store_number(const struct call *call, const struct key *key, struct item *old,
                         struct bytes text, const char *event)
{
    if (!store_set_string(key, old, text, old ? item_expiry(old) : NEVER_EXPIRES))
        return call_fail(call, ERROR_OUT_OF_MEMORY);
    key_changed(call, key, NOTIFY_STRING, event);
    return true;
}

static void add(const struct call *call, int64_t amount)
{
    struct key key = call_key(call, 1);
    struct item *item;
    struct bytes old;
    int64_t value = 0;
    char text[INTEGER_TEXT_SIZE];
    if (!find_string(call, &key, ACCESS_WRITE, &item) || !read_string(call, item, &old))
        return;

    if (item && !number_parse_integer(old, &value))
        call_fail(call, ERROR_NOT_INTEGER);
    else if (__builtin_add_overflow(value, amount, &value))
        call_fail(call, "ERR increment or decrement would overflow");
    else if (store_number(call, &key, item, number_format_integer(value, text), "incrby"))
        reply_integer(call->reply, value);
}

static void incr_command(struct call *call)
{
    add(call, 1);
}

static void decr_command(struct call *call)
{
    add(call, -1);
}

static void incrby_command(struct call *call)
{
    int64_t amount;
    if (arg_integer(call, 2, &amount))
        add(call, amount);
}

static void decrby_command(struct call *call)
{
    int64_t amount;
    if (!arg_integer(call, 2, &amount))
        return;
    if (amount == INT64_MIN)
        call_fail(call, "ERR decrement would overflow");
    else
        add(call, -amount);
}

static void incrbyfloat_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    struct bytes old;
    long double value = 0, amount;
    if (!find_string(call, &key, ACCESS_WRITE, &item) || !read_string(call, item, &old))
        return;

    if ((item && !number_parse_long_double(old, &value)) ||
        !number_parse_long_double(call->argv[2], &amount)) {
        call_fail(call, ERROR_NOT_FLOAT);
    } else if (!isfinite(value + amount)) {
        call_fail(call, "ERR increment would produce NaN or Infinity");
    } else {
        char text[LONG_DOUBLE_TEXT_SIZE];
        struct bytes sum = number_format_long_double(value + amount, text);
        if (!store_number(call, &key, item, sum, "incrbyfloat"))
            return;
        reply_bulk(call->reply, sum);
        PROPAGATE("SET", &key, sum, bytes_of("KEEPTTL"));
    }
}

#define COUNTS \
    CMD_WRITE | CMD_DENYOOM | CMD_FAST, .keys = {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_UPDATE)}

static struct command counter_commands[] = {
    {"incr", incr_command, 2, COUNTS, .syntax = "key", .summary = "Adds one to an integer."},
    {"decr", decr_command, 2, COUNTS, .syntax = "key", .summary = "Takes one from an integer."},
    {"incrby", incrby_command, 3, COUNTS, .syntax = "key increment",
     .summary = "Adds to an integer."},
    {"decrby", decrby_command, 3, COUNTS, .syntax = "key decrement",
     .summary = "Takes from an integer."},
    {"incrbyfloat", incrbyfloat_command, 3, COUNTS, .syntax = "key increment",
     .summary = "Adds to a floating-point number."},
};
COMMAND_FAMILY(counter_commands, "string", CATEGORY_STRING)
