/* Commands that change a hash. */
#include <math.h>

#include "server/commands/collections/growth.h"
#include "server/commands/collections/members.h"
#include "server/types/hash.h"

/* The key of a command, and what it holds so far. */
struct target {
    struct key key;
    struct item *item;
};

static bool find_target(const struct call *call, struct target *target)
{
    target->key = call_key(call, 1);
    return find_object_to_grow(call, &target->key, &hash_type, &target->item);
}

static bool find_field(const struct call *call, const struct target *target, struct element *field)
{
    return target->item && collection_find(item_collection(target->item), call->argv[2], field);
}

/* `words` are fields and values in turn. Returns how many of the fields are new. */
static size_t write_fields(const struct call *call, const struct target *target,
                           const struct bytes *words, size_t word_count, const char *event)
{
    struct item *item = collection_ensure(&target->key, target->item, &hash_type);
    size_t added = 0;
    for (size_t i = 0; i < word_count; i += 2)
        added += hash_set((struct hash *)item_object(item), words[i], words[i + 1]);
    collection_changed(call, &target->key, item, false, NOTIFY_HASH, event);
    return added;
}

static void write_field(const struct call *call, const struct target *target, struct bytes value,
                        const char *event)
{
    write_fields(call, target, (struct bytes[]){call->argv[2], value}, 2, event);
}

static bool set_fields(const struct call *call, size_t *added)
{
    struct target target;
    if (call->argc % 2) {
        call_fail_arity(call);
        return false;
    }
    if (!find_target(call, &target))
        return false;
    *added = write_fields(call, &target, call->argv + 2, call->argc - 2, "hset");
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
    if (!find_target(call, &target))
        return;
    bool is_new = !find_field(call, &target, NULL);
    if (is_new)
        write_field(call, &target, call->argv[3], "hset");
    reply_integer(call->reply, is_new);
}

static void hincrby_command(struct call *call)
{
    struct target target;
    struct element field;
    int64_t value = 0, amount;
    if (!arg_integer(call, 3, &amount) || !find_target(call, &target))
        return;

    if (find_field(call, &target, &field) && !number_parse_integer(field.value, &value)) {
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
    if (!read_float_amount(call, &amount) || !find_target(call, &target))
        return;

    if (find_field(call, &target, &field) && !number_parse_long_double(field.value, &value)) {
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
    members_remove(call, &hash_type);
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
};
COMMAND_FAMILY(hash_writing_commands, "hash", CATEGORY_HASH)
