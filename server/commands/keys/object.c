/* OBJECT: how a value is stored and how much it is used. */
#include "server/commands/keys/object.h"

#include "protocol/number.h"
#include "server/commands/common/help.h"
#include "server/config/settings.h"
#include "server/store/maxmemory_policy.h"

#define POLICY_SWITCH_NOTE                                                                     \
    " Please note that when switching between policies at runtime LRU and LFU data will take " \
    "some time to adjust."

enum {
    LONGEST_EMBSTR = 44
};

const char *object_encoding_of(const struct item *item)
{
    const struct object *object = item_object(item);
    struct bytes value;
    int64_t number;
    if (object)
        return object->type->encoding(object);
    if (item_string_is_edited(item) || item_string_length(item) > LONGEST_EMBSTR)
        return "raw";
    return item_string(item, &value) && number_parse_integer(value, &number) ? "int" : "embstr";
}

static const struct item *find_or_reply_null(const struct call *call)
{
    struct key key = call_key(call, 2);
    const struct item *item = store_find(&key, ACCESS_COUNTED);
    if (!item)
        reply_null(call->reply);
    return item;
}

static void encoding_command(struct call *call)
{
    const struct item *item = find_or_reply_null(call);
    if (item)
        reply_text(call->reply, object_encoding_of(item));
}

static void refcount_command(struct call *call)
{
    /* No two keys ever share a value. */
    if (find_or_reply_null(call))
        reply_integer(call->reply, 1);
}

static bool tracks_frequency(void)
{
    return maxmemory_policy_is_lfu((enum maxmemory_policy)memory_settings.maxmemory_policy);
}

static void idletime_command(struct call *call)
{
    const struct item *item = find_or_reply_null(call);
    if (item && tracks_frequency())
        call_fail(
            call,
            "ERR An LFU maxmemory policy is selected, idle time not tracked." POLICY_SWITCH_NOTE);
    else if (item)
        reply_integer(call->reply, store_idle_seconds(item));
}

static void freq_command(struct call *call)
{
    const struct item *item = find_or_reply_null(call);
    if (item && !tracks_frequency())
        call_fail(call, "ERR An LFU maxmemory policy is not selected, access frequency not "
                        "tracked." POLICY_SWITCH_NOTE);
    else if (item)
        reply_integer(call->reply, store_frequency(item));
}

#define INSPECTS \
    3, CMD_READONLY, .keys = {KEY_AT(2, KEY_RO)}, .tips = "nondeterministic_output", .syntax = "key"

static struct command object_commands[] = {
    {"object", NULL, -2, .summary = "Inspects a key without using it."},
    {"object|encoding", encoding_command, INSPECTS, .summary = "Names how the value is stored."},
    {"object|freq", freq_command, INSPECTS,
     .summary = "Gives the key's logarithmic use count, under an LFU policy."},
    {"object|idletime", idletime_command, INSPECTS,
     .summary = "Gives the seconds since the key was last used."},
    {"object|refcount", refcount_command, INSPECTS,
     .summary = "Counts the keys that share the value, which is always one."},
    HELP_SUBCOMMAND("object"),
};
COMMAND_FAMILY(object_commands, "generic", CATEGORY_KEYSPACE)
