/* The members of one set. */
#include "server/commands/sets/members.h"

#include "server/commands/collections/growth.h"
#include "server/commands/collections/members.h"
#include "server/types/set.h"

static struct set *item_set(const struct item *item)
{
    return (struct set *)item_object(item);
}

void set_reply_members(struct reply *reply, const struct collection *set)
{
    reply_set(reply, set ? collection_count(set) : 0);
    struct collection_iterator iterator = {0};
    for (struct element element; set && collection_next(set, &iterator, &element);)
        reply_bulk(reply, element.member);
}

/* `item` may be NULL. Returns how many of the members are new. */
static size_t add_members(const struct call *call, const struct key *key, struct item *item,
                          size_t first)
{
    item = collection_ensure(key, item, &set_type);
    size_t added = 0;
    for (size_t i = first; i < call->argc; i++)
        added += set_add(item_set(item), call->argv[i]);
    if (added)
        collection_changed(call, key, item, false, NOTIFY_SET, "sadd");
    return added;
}

static void announce_removal(const struct call *call, const struct key *key, struct item *item,
                             const char *event)
{
    bool is_empty = collection_count(item_collection(item)) == 0;
    collection_changed(call, key, item, is_empty, NOTIFY_SET, event);
}

static void sadd_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    if (find_object_to_grow(call, &key, &set_type, &item))
        reply_count(call->reply, add_members(call, &key, item, 2));
}

static void srem_command(struct call *call)
{
    members_remove(call, &set_type);
}

static void smove_command(struct call *call)
{
    struct key from = call_key(call, 1), to = call_key(call, 2);
    struct item *source, *destination = NULL;
    if (!find_object(call, &from, ACCESS_WRITE, &set_type, &source) ||
        (source && !find_object_to_grow(call, &to, &set_type, &destination)))
        return;

    bool is_member = source && collection_find(item_collection(source), call->argv[3], NULL);
    if (is_member && source != destination) {
        set_remove(item_set(source), call->argv[3]);
        announce_removal(call, &from, source, "srem");
        add_members(call, &to, destination, 3);
    }
    reply_integer(call->reply, is_member);
}

static bool give_member(void *reply, const struct element *element)
{
    reply_bulk(reply, element->member);
    propagate_word(element->member);
    return true;
}

static void pop_some(const struct call *call, const struct key *key, struct item *item,
                     size_t count)
{
    propagate_begin_on("SREM", key, count);
    set_pop(item_set(item), count, give_member, call->reply);
    announce_removal(call, key, item, "spop");
}

static void pop_several(const struct call *call, const struct key *key, struct item *item,
                        size_t count)
{
    if (count < collection_count(item_collection(item))) {
        reply_set(call->reply, count);
        pop_some(call, key, item, count);
        return;
    }
    /* Taking all is a read of the whole set, which Redis counts as a hit, and then a deletion. */
    store_find(key, ACCESS_COUNTED);
    set_reply_members(call->reply, item_collection(item));
    collection_changed(call, key, item, true, NOTIFY_SET, "spop");
    propagate_value(key, NULL);
}

static void spop_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    bool has_count = call->argc > 2;
    int64_t count = 1;
    if ((call->argc > 3 && !call_fail(call, ERROR_SYNTAX)) ||
        (has_count &&
         !arg_integer_between(call, 2, 0, INT64_MAX, "ERR value is out of range, must be positive",
                              &count)) ||
        !find_object(call, &key, ACCESS_WRITE, &set_type, &item))
        return;

    if (!item && !has_count) {
        reply_null(call->reply);
    } else if (!item || count == 0) {
        reply_set(call->reply, 0);
    } else if (has_count) {
        pop_several(call, &key, item, (size_t)count);
    } else {
        pop_some(call, &key, item, 1);
    }
}

static void scard_command(struct call *call)
{
    members_count(call, &set_type);
}

static void sismember_command(struct call *call)
{
    members_test(call, &set_type);
}

static void smismember_command(struct call *call)
{
    const struct collection *set;
    if (!collection_read(call, 1, &set_type, &set))
        return;
    reply_array(call->reply, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++)
        reply_integer(call->reply, set && collection_find(set, call->argv[i], NULL));
}

static void smembers_command(struct call *call)
{
    const struct collection *set;
    if (collection_read(call, 1, &set_type, &set))
        set_reply_members(call->reply, set);
}

static void sscan_command(struct call *call)
{
    members_scan(call, &set_type);
}

static void srandmember_command(struct call *call)
{
    members_random(call, &set_type);
}

static struct command set_member_commands[] = {
    {"sadd", sadd_command, -3, CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_INSERT)}, .syntax = "key member [member ...]",
     .summary = "Adds members to a set, and counts the new ones."},
    {"srem", srem_command, -3, CMD_WRITE | CMD_FAST, .keys = {KEY_AT(1, KEY_RW | KEY_DELETE)},
     .syntax = "key member [member ...]", .summary = "Removes members from a set."},
    {"smove", smove_command, 4, CMD_WRITE | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_DELETE), KEY_AT(2, KEY_RW | KEY_INSERT)},
     .syntax = "source destination member", .summary = "Moves a member to another set."},
    {"spop", spop_command, -2, CMD_WRITE | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_DELETE)}, .tips = "nondeterministic_output",
     .syntax = "key [count]", .summary = "Takes members out of a set at random."},
    {"scard", scard_command, 2, CMD_READONLY | CMD_FAST, .keys = {KEY_AT(1, KEY_RO)},
     .syntax = "key", .summary = "Counts a set's members."},
    {"sismember", sismember_command, 3, CMD_READONLY | CMD_FAST, .keys = {KEY_AT(1, KEY_RO)},
     .syntax = "key member", .summary = "Tells whether a set has a member."},
    {"smismember", smismember_command, -3, CMD_READONLY | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)}, .syntax = "key member [member ...]",
     .summary = "Tells which of several members a set has."},
    {"smembers", smembers_command, 2, CMD_READONLY, .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)},
     .tips = "nondeterministic_output_order", .syntax = "key", .summary = "Reads a whole set."},
    {"sscan", sscan_command, -3, CMD_READONLY, .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)},
     .tips = "nondeterministic_output", .syntax = "key cursor [MATCH pattern] [COUNT count]",
     .summary = "Reads a set a few members at a time."},
    {"srandmember", srandmember_command, -2, CMD_READONLY, .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)},
     .tips = "nondeterministic_output", .syntax = "key [count]",
     .summary = "Picks members at random. A negative count allows repeats."},
};
COMMAND_FAMILY(set_member_commands, "set", CATEGORY_SET)
