/* Popping the members with the lowest or the highest scores. */
#include "server/commands/collections/pops.h"
#include "server/commands/sorted_sets/sorted_sets.h"

static const char *const end_words[] = {"min", "max"};

static size_t count_taken(const struct item *item, const struct pop *pop)
{
    return pop_range(pop, zset_count(zset_of(item))).count;
}

/* `open_pair`, unless it is NULL, writes what comes before each member and its score. */
static void take(const struct call *call, const struct key *key, struct item *item,
                 const struct pop *pop, void (*open_pair)(struct reply *))
{
    struct zset *zset = zset_of(item);
    struct range range = pop_range(pop, zset_count(zset));
    if (range.count == 0)
        return;

    struct zset_iterator iterator = zset_iterate(zset, range, pop->from_back);
    for (struct element element; zset_next(&iterator, &element);) {
        if (open_pair)
            open_pair(call->reply);
        reply_bulk(call->reply, element.member);
        reply_double(call->reply, element.score);
    }
    zset_remove_range(zset, range);
    const char *name = pop->from_back ? "zpopmax" : "zpopmin";
    zset_changed(call, key, item, name);
    PROPAGATE(name, key, NUMBER_WORD(range.count));
}

static void pop_from_one_key(const struct call *call, bool from_back)
{
    struct pop pop = {.from_back = from_back, .count = 1};
    bool has_count = call->argc == 3;
    struct key key = call_key(call, 1);
    struct item *item;
    if (call->argc > 3) {
        call_fail(call, ERROR_SYNTAX);
        return;
    }
    if ((has_count && !pop_read_count(call, 2, &pop)) ||
        !find_object(call, &key, ACCESS_WRITE, &zset_type, &item))
        return;

    if (has_count)
        reply_pairs(call->reply, count_taken(item, &pop));
    else
        reply_array(call->reply, item ? 2 : 0);
    take(call, &key, item, &pop, has_count ? reply_pair : NULL);
}

static void zpopmin_command(struct call *call)
{
    pop_from_one_key(call, false);
}

static void zpopmax_command(struct call *call)
{
    pop_from_one_key(call, true);
}

static void take_one_with_key(const struct call *call, const struct key *key, struct item *item,
                              const struct pop *pop)
{
    reply_array(call->reply, 3);
    reply_bulk(call->reply, key->name);
    take(call, key, item, pop, NULL);
}

static void pop_one_or_wait(struct call *call, bool from_back)
{
    struct pop pop = {&zset_type, take_one_with_key, 1, call->argc - 2, from_back, 1};
    pop_or_wait(call, &pop, call->argc - 1);
}

static void bzpopmin_command(struct call *call)
{
    pop_one_or_wait(call, false);
}

static void bzpopmax_command(struct call *call)
{
    pop_one_or_wait(call, true);
}

/* Unlike reply_pair(), it nests in RESP2 as well. */
static void open_nested_pair(struct reply *reply)
{
    reply_array(reply, 2);
}

static void take_many_with_key(const struct call *call, const struct key *key, struct item *item,
                               const struct pop *pop)
{
    reply_array(call->reply, 2);
    reply_bulk(call->reply, key->name);
    reply_array(call->reply, count_taken(item, pop));
    take(call, key, item, pop, open_nested_pair);
}

static void zmpop_command(struct call *call)
{
    struct pop pop = {&zset_type, .take = take_many_with_key};
    if (pop_read_multiple(call, 1, end_words, &pop))
        pop_now(call, &pop);
}

static void bzmpop_command(struct call *call)
{
    struct pop pop = {&zset_type, .take = take_many_with_key};
    if (pop_read_multiple(call, 2, end_words, &pop))
        pop_or_wait(call, &pop, 1);
}

#define POPS CMD_WRITE | CMD_FAST, .keys = {KEY_AT(1, POPS_KEY)}, .syntax = "key [count]"
#define WAITS_TO_POP                                                                             \
    CMD_WRITE | CMD_NOSCRIPT | CMD_BLOCKING | CMD_FAST, .keys = {KEYS_FROM(1, -2, 1, POPS_KEY)}, \
                                                        .syntax = "key [key ...] timeout"

static struct command pop_commands[] = {
    {"zpopmin", zpopmin_command, -2, POPS, .summary = "Takes the members with the lowest scores."},
    {"zpopmax", zpopmax_command, -2, POPS, .summary = "Takes the members with the highest scores."},
    {"bzpopmin", bzpopmin_command, -3, WAITS_TO_POP,
     .summary = "Takes the lowest member of the first set that has one, waiting if none does."},
    {"bzpopmax", bzpopmax_command, -3, WAITS_TO_POP,
     .summary = "Takes the highest member of the first set that has one, waiting if none does."},
    {"zmpop", zmpop_command, -4, CMD_WRITE, .keys = {KEYS_COUNTED_AT(1, POPS_KEY)},
     .syntax = "numkeys key [key ...] (MIN|MAX) [COUNT count]",
     .summary = "Takes members from the first sorted set that has any."},
    {"bzmpop", bzmpop_command, -5, CMD_WRITE | CMD_BLOCKING, .keys = {KEYS_COUNTED_AT(2, POPS_KEY)},
     .syntax = "timeout numkeys key [key ...] (MIN|MAX) [COUNT count]",
     .summary = "As ZMPOP, but waits for a member."},
};
COMMAND_FAMILY(pop_commands, "sorted-set", CATEGORY_SORTEDSET)
