/* Commands that read a hash. */
#include "server/commands/collections/members.h"
#include "server/commands/hashes/target.h"

enum part {
    FIELDS = 1,
    VALUES = 2,
    FIELDS_AND_VALUES = FIELDS | VALUES
};

static void hget_command(struct call *call)
{
    struct target target;
    if (target_find(call, ACCESS_READ, &target))
        target_reply_value(call, &target, call->argv[2]);
}

static void hmget_command(struct call *call)
{
    struct target target;
    if (!target_find(call, ACCESS_READ, &target))
        return;
    reply_array(call->reply, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++)
        target_reply_value(call, &target, call->argv[i]);
}

static void hstrlen_command(struct call *call)
{
    struct target target;
    struct element field;
    if (target_find(call, ACCESS_READ, &target))
        reply_count(call->reply,
                    target_has(&target, call->argv[2], &field) ? field.value.length : 0);
}

static void reply_all(const struct call *call, enum part part)
{
    struct target target;
    if (!target_find(call, ACCESS_READ, &target))
        return;
    const struct hash *hash = target_hash(&target);
    (part == FIELDS_AND_VALUES ? reply_map : reply_array)(call->reply, hash ? hash_count(hash) : 0);

    struct collection_iterator iterator = {0};
    for (struct element field; hash && hash_next(hash, &iterator, &field);) {
        if (part & FIELDS)
            reply_bulk(call->reply, field.member);
        if (part & VALUES)
            reply_bulk(call->reply, field.value);
    }
}

static void hgetall_command(struct call *call)
{
    reply_all(call, FIELDS_AND_VALUES);
}

static void hkeys_command(struct call *call)
{
    reply_all(call, FIELDS);
}

static void hvals_command(struct call *call)
{
    reply_all(call, VALUES);
}

static void hlen_command(struct call *call)
{
    struct target target;
    if (target_find(call, ACCESS_READ, &target))
        reply_count(call->reply, target.item ? hash_count(target_hash(&target)) : 0);
}

static void hexists_command(struct call *call)
{
    struct target target;
    if (target_find(call, ACCESS_READ, &target))
        reply_integer(call->reply, target_has(&target, call->argv[2], NULL));
}

static void hscan_command(struct call *call)
{
    members_scan(call, &hash_type);
}

static void hrandfield_command(struct call *call)
{
    members_random(call, &hash_type);
}

#define LOOKS_UP(key_flags) CMD_READONLY | CMD_FAST, .keys = {KEY_AT(1, KEY_RO | (key_flags))}
#define LISTS(tip) CMD_READONLY, .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)}, .tips = (tip)

static struct command hash_reading_commands[] = {
    {"hget", hget_command, 3, LOOKS_UP(KEY_ACCESS), .syntax = "key field",
     .summary = "Reads one field of a hash."},
    {"hmget", hmget_command, -3, LOOKS_UP(KEY_ACCESS), .syntax = "key field [field ...]",
     .summary = "Reads several fields of a hash."},
    {"hstrlen", hstrlen_command, 3, LOOKS_UP(0), .syntax = "key field",
     .summary = "Gives the length in bytes of a field's value."},
    {"hlen", hlen_command, 2, LOOKS_UP(0), .syntax = "key", .summary = "Counts a hash's fields."},
    {"hexists", hexists_command, 3, LOOKS_UP(0), .syntax = "key field",
     .summary = "Tells whether a hash has a field."},
    {"hgetall", hgetall_command, 2, LISTS("nondeterministic_output_order"), .syntax = "key",
     .summary = "Reads a whole hash."},
    {"hkeys", hkeys_command, 2, LISTS("nondeterministic_output_order"), .syntax = "key",
     .summary = "Lists a hash's fields."},
    {"hvals", hvals_command, 2, LISTS("nondeterministic_output_order"), .syntax = "key",
     .summary = "Lists a hash's values."},
    {"hscan", hscan_command, -3, LISTS("nondeterministic_output"),
     .syntax = "key cursor [MATCH pattern] [COUNT count] [NOVALUES]",
     .summary = "Reads a hash a few fields at a time."},
    {"hrandfield", hrandfield_command, -2, LISTS("nondeterministic_output"),
     .syntax = "key [count [WITHVALUES]]",
     .summary = "Picks fields at random. A negative count allows repeats."},
};
COMMAND_FAMILY(hash_reading_commands, "hash", CATEGORY_HASH)
