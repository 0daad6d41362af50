/* Sorted sets, a member at a time. */
#include "server/commands/collections/members.h"
#include "server/commands/sorted_sets/adding.h"
#include "server/commands/sorted_sets/sorted_sets.h"

static void add(const struct call *call, unsigned implied_options)
{
    struct addition addition = {2, 2, implied_options, .read_score = arg_double};
    addition_read_options(call, &addition, ~0U);
    unsigned options = addition.options;

    if (!addition_has_whole_groups(call, &addition))
        call_fail(call, ERROR_SYNTAX);
    else if (options & ZSET_ONLY_NEW && options & ZSET_ONLY_EXISTING)
        call_fail(call, "ERR XX and NX options at the same time are not compatible");
    else if (__builtin_popcount(options & (ZSET_ONLY_NEW | ZSET_ONLY_GREATER | ZSET_ONLY_LESS)) > 1)
        call_fail(call, "ERR GT, LT, and/or NX options at the same time are not compatible");
    else if (options & ZSET_INCREMENT && call->argc - addition.first > 2)
        call_fail(call, "ERR INCR option supports a single increment-element pair");
    else
        addition_run(call, &addition);
}

static void zadd_command(struct call *call)
{
    add(call, 0);
}

static void zincrby_command(struct call *call)
{
    add(call, ZSET_INCREMENT);
}

static void reply_score(struct reply *reply, const struct zset *zset, struct bytes member)
{
    struct element element;
    if (zset && collection_find(&zset->collection, member, &element))
        reply_double(reply, element.score);
    else
        reply_null(reply);
}

static void zscore_command(struct call *call)
{
    const struct zset *zset;
    if (read_zset(call, 1, &zset))
        reply_score(call->reply, zset, call->argv[2]);
}

static void zmscore_command(struct call *call)
{
    const struct zset *zset;
    if (!read_zset(call, 1, &zset))
        return;
    reply_array(call->reply, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++)
        reply_score(call->reply, zset, call->argv[i]);
}

static bool has_valid_rank_options(const struct call *call)
{
    if (call->argc > 4)
        return call_fail_arity(call);
    return call->argc == 3 || arg_is(call, 3, "withscore") || call_fail(call, ERROR_SYNTAX);
}

static void reply_rank(const struct call *call, bool reverse)
{
    const struct zset *zset;
    if (!has_valid_rank_options(call) || !read_zset(call, 1, &zset))
        return;

    bool with_score = call->argc == 4;
    size_t rank;
    double score;
    if (!zset || !zset_rank(zset, call->argv[2], &rank, &score)) {
        (with_score ? reply_null_array : reply_null)(call->reply);
        return;
    }
    if (with_score)
        reply_array(call->reply, 2);
    reply_count(call->reply, reverse ? zset_count(zset) - 1 - rank : rank);
    if (with_score)
        reply_double(call->reply, score);
}

static void zrank_command(struct call *call)
{
    reply_rank(call, false);
}

static void zrevrank_command(struct call *call)
{
    reply_rank(call, true);
}

static void zcard_command(struct call *call)
{
    members_count(call, &zset_type);
}

static void zrem_command(struct call *call)
{
    members_remove(call, &zset_type);
}

static void zscan_command(struct call *call)
{
    members_scan(call, &zset_type);
}

static void zrandmember_command(struct call *call)
{
    members_random(call, &zset_type);
}

#define READS CMD_READONLY, .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)}

static struct command score_commands[] = {
    {"zadd", zadd_command, -4, CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .syntax = "key [NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]",
     .summary = "Adds members to a sorted set, or changes their scores."},
    {"zincrby", zincrby_command, 4, CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_UPDATE)}, .syntax = "key increment member",
     .summary = "Adds to a member's score."},
    {"zrem", zrem_command, -3, CMD_WRITE | CMD_FAST, .keys = {KEY_AT(1, KEY_RW | KEY_DELETE)},
     .syntax = "key member [member ...]", .summary = "Removes members from a sorted set."},
    {"zcard", zcard_command, 2, CMD_READONLY | CMD_FAST, .keys = {KEY_AT(1, KEY_RO)},
     .syntax = "key", .summary = "Counts a sorted set's members."},
    {"zscore", zscore_command, 3, CMD_FAST | READS, .syntax = "key member",
     .summary = "Gives a member's score."},
    {"zmscore", zmscore_command, -3, CMD_FAST | READS, .syntax = "key member [member ...]",
     .summary = "Gives the scores of several members."},
    {"zrank", zrank_command, -3, CMD_FAST | READS, .syntax = "key member [WITHSCORE]",
     .summary = "Gives a member's place, counting from the lowest score."},
    {"zrevrank", zrevrank_command, -3, CMD_FAST | READS, .syntax = "key member [WITHSCORE]",
     .summary = "Gives a member's place, counting from the highest score."},
    {"zscan", zscan_command, -3, READS, .tips = "nondeterministic_output",
     .syntax = "key cursor [MATCH pattern] [COUNT count] [NOSCORES]",
     .summary = "Walks a sorted set's members and scores, a few at a time."},
    {"zrandmember", zrandmember_command, -2, READS, .tips = "nondeterministic_output",
     .syntax = "key [count [WITHSCORES]]", .summary = "Picks members of a sorted set at random."},
};
COMMAND_FAMILY(score_commands, "sorted-set", CATEGORY_SORTEDSET)
