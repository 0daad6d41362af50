/* INCREX: a counter with bounds and a TTL, which makes a rate limiter of one command. */
#include <float.h>
#include <math.h>

#include "protocol/number.h"
#include "server/base/clock.h"
#include "server/commands/strings/options.h"
#include "server/engine/changes.h"

#define ERROR_CROSSED_BOUNDS "ERR LBOUND can't be greater than UBOUND"

struct counter_update {
    const struct call *call;
    struct string_options options;
    struct key key;
    struct item *item;
    int64_t expires_at;
};

static const char *const operand_names[OPERAND_COUNT] = {
    [OPERAND_STEP] = "Increment",
    [OPERAND_LOWER_BOUND] = "LBOUND",
    [OPERAND_UPPER_BOUND] = "UBOUND",
};

/* Finds the key, and gives its value. An absent one counts from 0. */
static bool read_counter(struct counter_update *update, struct bytes *text)
{
    *text = bytes_of("0");
    return string_options_expiry(update->call, &update->options, &update->expires_at) &&
           find_string(update->call, &update->key, ACCESS_WRITE, &update->item) &&
           (!update->item || read_string(update->call, update->item, text));
}

static bool write_counter(const struct counter_update *update, struct bytes text, const char *event)
{
    const struct call *call = update->call;
    unsigned given = update->options.given;
    int64_t old_expiry = update->item ? item_expiry(update->item) : NEVER_EXPIRES;
    bool had_ttl = old_expiry != NEVER_EXPIRES;
    bool sets_ttl = given & EXPIRIES && !(given & OPTION_ENX && had_ttl);
    bool drops_ttl = given & OPTION_PERSIST && had_ttl;

    if (sets_ttl && update->expires_at <= clock_expiry_now()) {
        if (update->item)
            key_delete_as_del(call, &update->key, update->item);
        return true;
    }
    int64_t expires_at = sets_ttl || drops_ttl ? update->expires_at : old_expiry;
    if (!store_set_string(&update->key, update->item, text, expires_at))
        return call_fail(call, ERROR_OUT_OF_MEMORY);
    propagate_string(&update->key, text, expires_at);
    key_changed(call, &update->key, NOTIFY_STRING, event);
    if (sets_ttl || drops_ttl)
        key_changed(call, &update->key, NOTIFY_GENERIC, sets_ttl ? "expire" : "persist");
    return true;
}

/* Integers */

/* Leaves `*value` alone if the option was not given. */
static bool read_integer(const struct counter_update *update, enum operand operand, int64_t *value)
{
    size_t index = update->options.at[operand];
    if (!index || number_parse_integer(update->call->argv[index], value))
        return true;
    reply_error(update->call->reply, "ERR %s is not an integer or out of range",
                operand_names[operand]);
    return false;
}

static bool reply_integers(const struct call *call, int64_t value, int64_t step)
{
    reply_array(call->reply, 2);
    reply_integer(call->reply, value);
    reply_integer(call->reply, step);
    return true;
}

static bool add_integer(struct counter_update *update)
{
    const struct call *call = update->call;
    int64_t step = 1, min = INT64_MIN, max = INT64_MAX, old, sum;
    struct bytes old_text;
    if (!read_integer(update, OPERAND_STEP, &step) ||
        !read_integer(update, OPERAND_LOWER_BOUND, &min) ||
        !read_integer(update, OPERAND_UPPER_BOUND, &max))
        return false;
    if (min > max)
        return call_fail(call, ERROR_CROSSED_BOUNDS);
    if (!read_counter(update, &old_text))
        return false;
    if (!number_parse_integer(old_text, &old))
        return call_fail(call, ERROR_NOT_INTEGER);

    bool overflows = __builtin_add_overflow(old, step, &sum);
    if (overflows || sum < min || sum > max) {
        if (!(update->options.given & OPTION_SATURATE))
            return reply_integers(call, old, 0);
        sum = (overflows ? step > 0 : sum > max) ? max : min;
        if (__builtin_sub_overflow(sum, old, &step))
            return call_fail(call, "ERR applied increment would overflow");
    }
    char text[INTEGER_TEXT_SIZE];
    return write_counter(update, number_format_integer(sum, text), "incrby") &&
           reply_integers(call, sum, step);
}

/* Floating point */

static bool read_float(const struct counter_update *update, enum operand operand,
                       long double *value)
{
    size_t index = update->options.at[operand];
    if (!index || number_parse_long_double(update->call->argv[index], value))
        return true;
    reply_error(update->call->reply, "ERR %s is not a valid float", operand_names[operand]);
    return false;
}

static bool reply_floats(const struct call *call, long double value, long double step)
{
    reply_array(call->reply, 2);
    reply_decimal(call->reply, value);
    reply_decimal(call->reply, step);
    return true;
}

static bool add_float(struct counter_update *update)
{
    const struct call *call = update->call;
    long double step = 0, min = -LDBL_MAX, max = LDBL_MAX, old;
    struct bytes old_text;
    if (!read_float(update, OPERAND_STEP, &step) ||
        !read_float(update, OPERAND_LOWER_BOUND, &min) ||
        !read_float(update, OPERAND_UPPER_BOUND, &max))
        return false;
    if (isinf(step))
        return call_fail(call, "ERR BYFLOAT increment cannot be Infinity");
    if (min > max)
        return call_fail(call, ERROR_CROSSED_BOUNDS);
    if (!read_counter(update, &old_text))
        return false;
    if (!number_parse_long_double(old_text, &old))
        return call_fail(call, ERROR_NOT_FLOAT);
    if (isinf(old))
        return call_fail(call, "ERR value cannot be Infinity");

    long double sum = old + step;
    if (isinf(sum) || sum < min || sum > max) {
        if (!(update->options.given & OPTION_SATURATE))
            return reply_floats(call, old, 0);
        sum = fminl(fmaxl(sum, min), max);
        step = sum - old;
        if (isinf(step))
            return call_fail(call, "ERR applied increment would be Infinity");
    }
    char text[LONG_DOUBLE_TEXT_SIZE];
    return write_counter(update, number_format_long_double(sum, text), "incrbyfloat") &&
           reply_floats(call, sum, step);
}

static void increx_command(struct call *call)
{
    struct counter_update update = {call, .key = call_key(call, 1)};
    if (!string_options_read(call, 2,
                             STEPS | OPTION_LBOUND | OPTION_UBOUND | OPTION_SATURATE | EXPIRIES |
                                 OPTION_PERSIST | OPTION_ENX,
                             &update.options))
        return;
    unsigned given = update.options.given;
    if (given & OPTION_ENX && !(given & EXPIRIES))
        call_fail(call, "ERR ENX flag requires an expiration");
    else if (given & OPTION_BYFLOAT)
        add_float(&update);
    else
        add_integer(&update);
}

static struct command bounded_counter_commands[] = {
    {"increx", increx_command, -2, CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_UPDATE)},
     .syntax = "key [BYINT increment|BYFLOAT increment] [LBOUND lower] [UBOUND upper] [SATURATE] "
               "[" TTL_SYNTAX "|PERSIST] [ENX]",
     .summary = "Adds to a number within bounds, and sets when it expires."},
};
COMMAND_FAMILY(bounded_counter_commands, "string", CATEGORY_STRING)
