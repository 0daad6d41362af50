/* Commands that read a hash. */
#include "server/commands/collections/members.h"
#include "server/types/hash.h"

enum part {
    FIELDS = 1,
    VALUES = 2,
    FIELDS_AND_VALUES = FIELDS | VALUES
};

static void reply_value(struct reply *reply, const struct collection *hash, struct bytes name)
{
    struct element field;
    if (hash && collection_find(hash, name, &field))
        reply_bulk(reply, field.value);
    else
        reply_null(reply);
}

static void hget_command(struct call *call)
{
    const struct collection *hash;
    if (collection_read(call, 1, &hash_type, &hash))
        reply_value(call->reply, hash, call->argv[2]);
}

static void hmget_command(struct call *call)
{
    const struct collection *hash;
    if (!collection_read(call, 1, &hash_type, &hash))
        return;
    reply_array(call->reply, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++)
        reply_value(call->reply, hash, call->argv[i]);
}

static void hstrlen_command(struct call *call)
{
    const struct collection *hash;
    struct element field;
    if (collection_read(call, 1, &hash_type, &hash))
        reply_count(call->reply,
                    hash && collection_find(hash, call->argv[2], &field) ? field.value.length : 0);
}

static void reply_all(const struct call *call, enum part part)
{
    const struct collection *hash;
    if (!collection_read(call, 1, &hash_type, &hash))
        return;
    size_t count = hash ? collection_count(hash) : 0;
    (part == FIELDS_AND_VALUES ? reply_map : reply_array)(call->reply, count);

    struct collection_iterator iterator = {0};
    for (struct element field; hash && collection_next(hash, &iterator, &field);) {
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
    members_count(call, &hash_type);
}

static void hexists_command(struct call *call)
{
    members_test(call, &hash_type);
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
     .syntax = "key cursor [MATCH pattern] [COUNT count]",
     .summary = "Reads a hash a few fields at a time."},
    {"hrandfield", hrandfield_command, -2, LISTS("nondeterministic_output"),
     .syntax = "key [count [WITHVALUES]]",
     .summary = "Picks fields at random. A negative count allows repeats."},
};
COMMAND_FAMILY(hash_reading_commands, "hash", CATEGORY_HASH)
