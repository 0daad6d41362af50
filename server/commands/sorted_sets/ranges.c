/* Listing, copying, counting and removing a part of a sorted set. */
#include "server/commands/collections/growth.h"
#include "server/commands/sorted_sets/interval.h"
#include "server/commands/sorted_sets/sorted_sets.h"
#include "server/engine/effects.h"
#include "server/store/headroom.h"

struct query {
    enum interval_kind kind;
    bool reverse;
    bool is_general; /* options may choose the two above */
    bool stores, with_scores;
    int64_t offset, limit;
};

static bool read_options(const struct call *call, size_t first, struct query *query)
{
    query->limit = -1;
    for (size_t i = first; i < call->argc; i++) {
        bool may_choose_kind = query->is_general && query->kind == BY_RANK;
        if (!query->stores && arg_is(call, i, "withscores")) {
            query->with_scores = true;
        } else if (i + 2 < call->argc && arg_is(call, i, "limit")) {
            if (!arg_integer(call, i + 1, &query->offset) ||
                !arg_integer(call, i + 2, &query->limit))
                return false;
            i += 2;
        } else if (query->is_general && !query->reverse && arg_is(call, i, "rev")) {
            query->reverse = true;
        } else if (may_choose_kind && arg_is(call, i, "byscore")) {
            query->kind = BY_SCORE;
        } else if (may_choose_kind && arg_is(call, i, "bylex")) {
            query->kind = BY_LEX;
        } else {
            return call_fail(call, ERROR_SYNTAX);
        }
    }
    if (query->kind == BY_RANK && query->limit != -1)
        return call_fail(call, ERROR_SYNTAX
                         ", LIMIT is only supported in combination with either BYSCORE or BYLEX");
    if (query->kind == BY_LEX && query->with_scores)
        return call_fail(call, ERROR_SYNTAX ", WITHSCORES not supported in combination with BYLEX");
    return true;
}

static size_t copy_size(struct zset_iterator iterator)
{
    size_t bytes = 0;
    for (struct element element; zset_next(&iterator, &element);)
        bytes += element.member.length + HEADROOM_PER_ELEMENT;
    return bytes;
}

static void run_query(const struct call *call, struct query query)
{
    size_t source = query.stores ? 2 : 1;
    struct interval interval;
    const struct zset *zset;
    if (!read_options(call, source + 3, &query) ||
        !interval_read(call, source + 1, query.kind, query.reverse, &interval) ||
        !read_zset(call, source, &zset))
        return;

    /* Negative numbers become huge: such an offset skips everything, and such a limit is none. */
    struct range range = interval_locate(&interval, zset);
    if (query.kind != BY_RANK)
        range = range_limit(range, (size_t)query.offset, (size_t)query.limit, query.reverse);
    struct zset_iterator iterator =
        zset ? zset_iterate(zset, range, query.reverse) : (struct zset_iterator){0};
    struct element element;

    if (query.stores) {
        if (!call_may_grow(call, copy_size(iterator)))
            return;
        struct zset *copy = zset_create();
        zset_reserve(copy, range.count);
        while (zset_next(&iterator, &element))
            zset_add(copy, element.member, element.score);
        store_zset(call, 1, copy, "zrangestore");
        /* Where scores differ, another server may find other members in such a range. */
        if (query.kind == BY_LEX)
            effects_propagate_value(call, 1);
    } else {
        reply_members(call->reply, range.count, query.with_scores);
        while (zset_next(&iterator, &element))
            reply_member(call->reply, element.member, element.score, query.with_scores);
    }
}

static void zrange_command(struct call *call)
{
    run_query(call, (struct query){.is_general = true});
}

static void zrangestore_command(struct call *call)
{
    run_query(call, (struct query){.is_general = true, .stores = true});
}

static void zrevrange_command(struct call *call)
{
    run_query(call, (struct query){.kind = BY_RANK, .reverse = true});
}

static void zrangebyscore_command(struct call *call)
{
    run_query(call, (struct query){.kind = BY_SCORE});
}

static void zrevrangebyscore_command(struct call *call)
{
    run_query(call, (struct query){.kind = BY_SCORE, .reverse = true});
}

static void zrangebylex_command(struct call *call)
{
    run_query(call, (struct query){.kind = BY_LEX});
}

static void zrevrangebylex_command(struct call *call)
{
    run_query(call, (struct query){.kind = BY_LEX, .reverse = true});
}

static void count_interval(const struct call *call, enum interval_kind kind)
{
    struct interval interval;
    const struct zset *zset;
    if (interval_read(call, 2, kind, false, &interval) && read_zset(call, 1, &zset))
        reply_count(call->reply, interval_locate(&interval, zset).count);
}

static void zcount_command(struct call *call)
{
    count_interval(call, BY_SCORE);
}

static void zlexcount_command(struct call *call)
{
    count_interval(call, BY_LEX);
}

static void remove_interval(const struct call *call, enum interval_kind kind)
{
    struct interval interval;
    struct key key = call_key(call, 1);
    struct item *item;
    if (!interval_read(call, 2, kind, false, &interval) ||
        !find_object(call, &key, ACCESS_WRITE, &zset_type, &item))
        return;

    struct range range = interval_locate(&interval, zset_of(item));
    if (range.count > 0) {
        zset_remove_range(zset_of(item), range);
        zset_changed(call, &key, item, call->command->name);
        if (kind == BY_LEX) /* as for ZRANGESTORE */
            PROPAGATE("ZREMRANGEBYRANK", &key, NUMBER_WORD(range.first),
                      NUMBER_WORD(range.first + range.count - 1));
    }
    reply_count(call->reply, range.count);
}

static void zremrangebyrank_command(struct call *call)
{
    remove_interval(call, BY_RANK);
}

static void zremrangebyscore_command(struct call *call)
{
    remove_interval(call, BY_SCORE);
}

static void zremrangebylex_command(struct call *call)
{
    remove_interval(call, BY_LEX);
}

#define READS CMD_READONLY, .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)}
#define REMOVES CMD_WRITE, .keys = {KEY_AT(1, KEY_RW | KEY_DELETE)}

static struct command range_commands[] = {
    {"zrange", zrange_command, -4, READS,
     .syntax = "key start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count] [WITHSCORES]",
     .summary = "Gives the members between two ranks, scores or names."},
    {"zrangestore", zrangestore_command, -5, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEY_AT(1, KEY_OW | KEY_UPDATE), KEY_AT(2, KEY_RO | KEY_ACCESS)},
     .syntax = "destination source start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count]",
     .summary = "Stores what ZRANGE would give."},
    {"zrevrange", zrevrange_command, -4, READS, .syntax = "key start stop [WITHSCORES]",
     .summary = "Gives the members between two ranks, counted from the highest score."},
    {"zrangebyscore", zrangebyscore_command, -4, READS,
     .syntax = "key min max [WITHSCORES] [LIMIT offset count]",
     .summary = "Gives the members between two scores."},
    {"zrevrangebyscore", zrevrangebyscore_command, -4, READS,
     .syntax = "key max min [WITHSCORES] [LIMIT offset count]",
     .summary = "Gives the members between two scores, highest first."},
    {"zrangebylex", zrangebylex_command, -4, READS, .syntax = "key min max [LIMIT offset count]",
     .summary = "Gives the members between two names, when all scores are equal."},
    {"zrevrangebylex", zrevrangebylex_command, -4, READS,
     .syntax = "key max min [LIMIT offset count]", .summary = "As ZRANGEBYLEX, but last first."},
    {"zcount", zcount_command, 4, CMD_FAST | READS, .syntax = "key min max",
     .summary = "Counts the members between two scores."},
    {"zlexcount", zlexcount_command, 4, CMD_FAST | READS, .syntax = "key min max",
     .summary = "Counts the members between two names."},
    {"zremrangebyrank", zremrangebyrank_command, 4, REMOVES, .syntax = "key start stop",
     .summary = "Removes the members between two ranks."},
    {"zremrangebyscore", zremrangebyscore_command, 4, REMOVES, .syntax = "key min max",
     .summary = "Removes the members between two scores."},
    {"zremrangebylex", zremrangebylex_command, 4, REMOVES, .syntax = "key min max",
     .summary = "Removes the members between two names."},
};
COMMAND_FAMILY(range_commands, "sorted-set", CATEGORY_SORTEDSET)
