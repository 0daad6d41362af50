#include "server/commands/sorted_sets/interval.h"

static bool parse_score_bound(struct bytes text, struct score_bound *bound)
{
    bound->exclusive = text.length > 0 && text.data[0] == '(';
    return number_parse_loose_double(bound->exclusive ? bytes_after(text, 1) : text, &bound->score);
}

static bool parse_lex_bound(struct bytes text, struct lex_bound *bound)
{
    switch (text.length > 0 ? text.data[0] : '\0') {
    case '[':
        *bound = (struct lex_bound){LEX_INCLUSIVE, bytes_after(text, 1)};
        return true;
    case '(':
        *bound = (struct lex_bound){LEX_EXCLUSIVE, bytes_after(text, 1)};
        return true;
    case '-':
        *bound = (struct lex_bound){.kind = LEX_LOWEST};
        return text.length == 1;
    case '+':
        *bound = (struct lex_bound){.kind = LEX_HIGHEST};
        return text.length == 1;
    default:
        return false;
    }
}

bool interval_read(const struct call *call, size_t index, enum interval_kind kind, bool reverse,
                   struct interval *interval)
{
    struct bytes min = call->argv[index + reverse], max = call->argv[index + !reverse];
    interval->kind = kind;
    interval->reverse = reverse;
    if (kind == BY_SCORE)
        return (parse_score_bound(min, &interval->scores[0]) &&
                parse_score_bound(max, &interval->scores[1])) ||
               call_fail(call, "ERR min or max is not a float");
    if (kind == BY_LEX)
        return (parse_lex_bound(min, &interval->members[0]) &&
                parse_lex_bound(max, &interval->members[1])) ||
               call_fail(call, "ERR min or max not valid string range item");
    return arg_integer(call, index, &interval->ranks[0]) &&
           arg_integer(call, index + 1, &interval->ranks[1]);
}

struct range interval_locate(const struct interval *interval, const struct zset *zset)
{
    if (!zset)
        return (struct range){0};
    if (interval->kind == BY_SCORE)
        return zset_range_by_score(zset, interval->scores[0], interval->scores[1]);
    if (interval->kind == BY_LEX)
        return zset_range_by_lex(zset, interval->members[0], interval->members[1]);
    size_t length = collection_count(&zset->collection);
    struct range range = range_from_indexes(interval->ranks[0], interval->ranks[1], length);
    return interval->reverse ? range_mirror(range, length) : range;
}
