/* Commands that change a hash. */
#include <math.h>

#include "server/commands/hashes/options.h"
#include "server/commands/hashes/target.h"

/* Sets the field that argv[2] names, and keeps its TTL. */
static void write_field(const struct call *call, struct target *target, struct bytes value,
                        const char *event)
{
    hash_set_keeping_ttl(target_ensure(target), call->argv[2], value);
    /* The sum may depend on the machine's floats, or on a field that is due and not yet removed. */
    PROPAGATE("HSET", &target->key, call->argv[2], value);
    target_propagate_deadline(target, call->argv[2]);
    collection_changed(call, &target->key, target->item, false, NOTIFY_HASH, event);
}

static bool set_fields(const struct call *call, size_t *added)
{
    struct target target;
    if (call->argc % 2) {
        call_fail_arity(call);
        return false;
    }
    if (!target_find_to_grow(call, &target))
        return false;
    struct hash *hash = target_ensure(&target);
    *added = 0;
    for (size_t i = 2; i < call->argc; i += 2)
        *added += hash_set(hash, call->argv[i], call->argv[i + 1]);
    collection_changed(call, &target.key, target.item, false, NOTIFY_HASH, "hset");
    return true;
}

static void hset_command(struct call *call)
{
    size_t added;
    if (set_fields(call, &added))
        reply_count(call->reply, added);
}

static void hmset_command(struct call *call)
{
    size_t added;
    if (set_fields(call, &added))
        reply_ok(call->reply);
}

static void hsetnx_command(struct call *call)
{
    struct target target;
    if (!target_find_to_grow(call, &target))
        return;
    bool is_new = !target_has(&target, call->argv[2], NULL);
    if (is_new)
        write_field(call, &target, call->argv[3], "hset");
    reply_integer(call->reply, is_new);
}

static void hincrby_command(struct call *call)
{
    struct target target;
    struct element field;
    int64_t value = 0, amount;
    if (!arg_integer(call, 3, &amount) || !target_find_to_grow(call, &target))
        return;

    if (target_has(&target, call->argv[2], &field) && !number_parse_integer(field.value, &value)) {
        call_fail(call, "ERR hash value is not an integer");
    } else if (__builtin_add_overflow(value, amount, &value)) {
        call_fail(call, "ERR increment or decrement would overflow");
    } else {
        char text[INTEGER_TEXT_SIZE];
        write_field(call, &target, number_format_integer(value, text), "hincrby");
        reply_integer(call->reply, value);
    }
}

static bool read_float_amount(const struct call *call, long double *amount)
{
    if (!number_parse_long_double(call->argv[3], amount))
        return call_fail(call, ERROR_NOT_FLOAT);
    return isfinite(*amount) || call_fail(call, "ERR value is NaN or Infinity");
}

static void hincrbyfloat_command(struct call *call)
{
    struct target target;
    struct element field;
    long double value = 0, amount;
    if (!read_float_amount(call, &amount) || !target_find_to_grow(call, &target))
        return;

    if (target_has(&target, call->argv[2], &field) &&
        !number_parse_long_double(field.value, &value)) {
        call_fail(call, "ERR hash value is not a float");
    } else if (!isfinite(value + amount)) {
        call_fail(call, "ERR increment would produce NaN or Infinity");
    } else {
        char text[LONG_DOUBLE_TEXT_SIZE];
        struct bytes sum = number_format_long_double(value + amount, text);
        write_field(call, &target, sum, "hincrbyfloat");
        reply_bulk(call->reply, sum);
    }
}

static void hdel_command(struct call *call)
{
    struct target target;
    if (!target_find(call, ACCESS_WRITE, &target))
        return;
    size_t removed = 0;
    for (size_t i = 2; target.item && i < call->argc; i++)
        removed += hash_remove(target_hash(&target), call->argv[i]);
    if (removed)
        target_changed(call, &target, "hdel");
    reply_count(call->reply, removed);
}

static void hgetdel_command(struct call *call)
{
    struct target target;
    struct field_options options;
    if (!target_find(call, ACCESS_WRITE, &target) || !options_read_fields(call, &options))
        return;
    size_t removed = 0;
    reply_array(call->reply, options.count);
    for (size_t i = 0; i < options.count; i++)
        if (target_reply_value(call, &target, options.words[i]))
            removed += hash_remove(target_hash(&target), options.words[i]);
    if (!removed)
        return;
    propagate_begin_on("HDEL", &target.key, options.count);
    propagate_words(options.words, options.count);
    target_changed(call, &target, "hdel");
}

#define GROWS(key_flags) \
    CMD_WRITE | CMD_DENYOOM | CMD_FAST, .keys = {KEY_AT(1, KEY_RW | (key_flags))}

static struct command hash_writing_commands[] = {
    {"hset", hset_command, -4, GROWS(KEY_UPDATE), .syntax = "key field value [field value ...]",
     .summary = "Sets fields of a hash, and counts the new ones."},
    {"hmset", hmset_command, -4, GROWS(KEY_UPDATE), .syntax = "key field value [field value ...]",
     .summary = "The old form of HSET, which answers OK."},
    {"hsetnx", hsetnx_command, 4, GROWS(KEY_INSERT), .syntax = "key field value",
     .summary = "Sets a field unless the hash has it already."},
    {"hincrby", hincrby_command, 4, GROWS(KEY_ACCESS | KEY_UPDATE), .syntax = "key field increment",
     .summary = "Adds to an integer in a hash."},
    {"hincrbyfloat", hincrbyfloat_command, 4, GROWS(KEY_ACCESS | KEY_UPDATE),
     .syntax = "key field increment", .summary = "Adds to a floating-point number in a hash."},
    {"hdel", hdel_command, -3, CMD_WRITE | CMD_FAST, .keys = {KEY_AT(1, KEY_RW | KEY_DELETE)},
     .syntax = "key field [field ...]", .summary = "Removes fields from a hash."},
    {"hgetdel", hgetdel_command, -5, CMD_WRITE | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_DELETE)},
     .syntax = "key FIELDS numfields field [field ...]",
     .summary = "Reads fields of a hash, and removes them."},
};
COMMAND_FAMILY(hash_writing_commands, "hash", CATEGORY_HASH)
