/* Unions, intersections and differences. A plain set counts as a sorted one with scores of 1. */
#include <math.h>
#include <stdlib.h>

#include "server/base/memory.h"
#include "server/commands/collections/growth.h"
#include "server/commands/sorted_sets/sorted_sets.h"
#include "server/types/set.h"

enum operation {
    UNION,
    INTERSECTION,
    DIFFERENCE
};

enum output {
    LISTED,
    STORED,
    COUNTED
};

enum aggregate {
    AGGREGATE_SUM,
    AGGREGATE_MIN,
    AGGREGATE_MAX
};

struct source {
    const struct collection *collection; /* NULL if absent */
    size_t size, position;
    double weight;
};

struct combination {
    enum operation operation;
    enum output output;
    enum aggregate aggregate;
    bool with_scores;
    size_t limit; /* on a count; 0 for none */
    size_t source_count;
    struct source *sources;
    struct dict result; /* from members to scores */
};

/* Arguments */

static bool read_source_count(const struct call *call, size_t index, size_t *count)
{
    int64_t number;
    if (!arg_integer(call, index, &number))
        return false;
    if (number < 1) {
        reply_error(call->reply, "ERR at least 1 input key is needed for '%s' command",
                    call->command->name);
        return false;
    }
    *count = (size_t)number;
    return *count < call->argc - index || call_fail(call, ERROR_SYNTAX);
}

static bool find_sources(const struct call *call, size_t first, struct combination *combination)
{
    for (size_t i = 0; i < combination->source_count; i++) {
        struct key key = call_key(call, first + i);
        const struct item *item = store_find(&key, ACCESS_READ);
        const struct object *object = item ? item_object(item) : NULL;
        if (item && !(object && (object->type == &zset_type || object->type == &set_type)))
            return call_fail(call, ERROR_WRONG_TYPE);
        const struct collection *collection = item_collection(item);
        combination->sources[i] =
            (struct source){collection, item ? collection_count(collection) : 0, i, 1};
    }
    return true;
}

static bool read_weights(const struct call *call, size_t first, struct combination *combination)
{
    for (size_t i = 0; i < combination->source_count; i++)
        if (!number_parse_double(call->argv[first + i], &combination->sources[i].weight))
            return call_fail(call, "ERR weight value is not a float");
    return true;
}

static bool read_aggregate(const struct call *call, size_t index, enum aggregate *aggregate)
{
    static const char *const words[] = {"sum", "min", "max"};
    for (*aggregate = 0; *aggregate < COUNT_OF(words); ++*aggregate)
        if (arg_is(call, index, words[*aggregate]))
            return true;
    return call_fail(call, ERROR_SYNTAX);
}

static bool read_options(const struct call *call, size_t first, struct combination *combination)
{
    bool weighs = combination->operation != DIFFERENCE && combination->output != COUNTED;
    bool is_valid = true;
    for (size_t i = first; is_valid && i < call->argc; i++) {
        size_t following = call->argc - i - 1;
        if (weighs && following >= combination->source_count && arg_is(call, i, "weights")) {
            is_valid = read_weights(call, i + 1, combination);
            i += combination->source_count;
        } else if (weighs && following > 0 && arg_is(call, i, "aggregate")) {
            is_valid = read_aggregate(call, ++i, &combination->aggregate);
        } else if (combination->output == LISTED && arg_is(call, i, "withscores")) {
            combination->with_scores = true;
        } else if (combination->output == COUNTED && following > 0 && arg_is(call, i, "limit")) {
            is_valid = arg_size(call, ++i, 0, "ERR LIMIT can't be negative", &combination->limit);
        } else {
            is_valid = call_fail(call, ERROR_SYNTAX);
        }
    }
    return is_valid;
}

/* Combining */

static double *score_of(const struct dict_entry *entry)
{
    return dict_payload(entry);
}

static void keep(struct combination *combination, struct bytes member, double score)
{
    *score_of(dict_put(&combination->result, member, sizeof score, NULL)) = score;
}

static double nan_as_zero(double score)
{
    return isnan(score) ? 0 : score;
}

static double aggregate(enum aggregate how, double total, double score)
{
    if (how == AGGREGATE_SUM)
        return nan_as_zero(total + score);
    return (how == AGGREGATE_MIN ? score < total : score > total) ? score : total;
}

static bool source_next(const struct source *source, struct collection_iterator *iterator,
                        struct element *element)
{
    return source->collection && collection_next(source->collection, iterator, element);
}

static bool source_find(const struct source *source, struct bytes member, struct element *element)
{
    return source->collection && collection_find(source->collection, member, element);
}

static int compare_sizes(const void *left, const void *right)
{
    const struct source *a = left, *b = right;
    if (a->size != b->size)
        return a->size < b->size ? -1 : 1;
    return a->position < b->position ? -1 : 1;
}

/* An intersection is quickest in this order. It also decides how a sum is rounded. */
static void put_smallest_first(struct combination *combination)
{
    qsort(combination->sources, combination->source_count, sizeof(struct source), compare_sizes);
}

static void unite(struct combination *combination)
{
    put_smallest_first(combination);
    for (size_t i = 0; i < combination->source_count; i++) {
        const struct source *source = &combination->sources[i];
        struct collection_iterator iterator = {0};
        for (struct element element; source_next(source, &iterator, &element);) {
            double score = nan_as_zero(element.score * source->weight);
            bool is_new;
            double *total =
                score_of(dict_put(&combination->result, element.member, sizeof score, &is_new));
            *total = is_new ? score : aggregate(combination->aggregate, *total, score);
        }
    }
}

/* For an element of the first source. */
static bool is_in_all(const struct combination *combination, const struct element *element,
                      double *total)
{
    *total = nan_as_zero(element->score * combination->sources[0].weight);
    for (size_t i = 1; i < combination->source_count; i++) {
        const struct source *source = &combination->sources[i];
        struct element match;
        if (!source_find(source, element->member, &match))
            return false;
        *total = aggregate(combination->aggregate, *total, match.score * source->weight);
    }
    return true;
}

/* Returns the size of the intersection, and keeps its members unless they are only counted. */
static size_t intersect(struct combination *combination)
{
    put_smallest_first(combination);
    size_t count = 0;
    struct collection_iterator iterator = {0};
    for (struct element element; source_next(combination->sources, &iterator, &element);) {
        double score;
        if (!is_in_all(combination, &element, &score))
            continue;
        if (combination->output != COUNTED)
            keep(combination, element.member, score);
        if (++count == combination->limit)
            break;
    }
    return count;
}

/* Walks whichever of the two is smaller. */
static void remove_source(struct dict *result, const struct source *source)
{
    struct element element;
    if (source->size <= result->count) {
        for (struct collection_iterator iterator = {0}; source_next(source, &iterator, &element);)
            dict_remove(result, element.member);
        return;
    }
    struct dict rest = {0};
    struct dict_iterator iterator = {0};
    for (const struct dict_entry *entry; (entry = dict_next(result, &iterator));)
        if (!source_find(source, dict_key(entry), NULL))
            *score_of(dict_put(&rest, dict_key(entry), sizeof(double), NULL)) = *score_of(entry);
    dict_clear(result);
    *result = rest;
}

static void subtract(struct combination *combination)
{
    struct collection_iterator iterator = {0};
    for (struct element element; source_next(combination->sources, &iterator, &element);)
        keep(combination, element.member, element.score);
    for (size_t i = 1; i < combination->source_count; i++)
        remove_source(&combination->result, &combination->sources[i]);
}

/* Results */

static int compare_entries(const void *left, const void *right)
{
    const struct dict_entry *a = *(struct dict_entry *const *)left,
                            *b = *(struct dict_entry *const *)right;
    if (*score_of(a) != *score_of(b))
        return *score_of(a) < *score_of(b) ? -1 : 1;
    return bytes_compare(dict_key(a), dict_key(b));
}

static void deliver(const struct call *call, const struct combination *combination)
{
    size_t count = combination->result.count;
    struct dict_entry **entries = memory_try_alloc((count + 1) * sizeof *entries);
    if (!entries) {
        call_fail(call, ERROR_OUT_OF_MEMORY);
        return;
    }
    struct dict_iterator iterator = {0};
    for (size_t i = 0; i < count; i++)
        entries[i] = dict_next(&combination->result, &iterator);
    qsort(entries, count, sizeof *entries, compare_entries);

    if (combination->output == STORED) {
        struct zset *zset = zset_create();
        zset_reserve(zset, count);
        for (size_t i = 0; i < count; i++)
            zset_prepare_for(zset, dict_key(entries[i]));
        for (size_t i = 0; i < count; i++)
            zset_add(zset, dict_key(entries[i]), *score_of(entries[i]));
        store_zset(call, 1, zset, call->command->name);
    } else {
        reply_members(call->reply, count, combination->with_scores);
        for (size_t i = 0; i < count; i++)
            reply_member(call->reply, dict_key(entries[i]), *score_of(entries[i]),
                         combination->with_scores);
    }
    memory_free(entries);
}

static size_t largest_result(const struct combination *combination)
{
    size_t bytes = collection_copy_size(combination->sources[0].collection);
    for (size_t i = 1; i < combination->source_count && combination->operation != DIFFERENCE; i++) {
        size_t other = collection_copy_size(combination->sources[i].collection);
        bytes = combination->operation == UNION ? bytes + other : other < bytes ? other : bytes;
    }
    return bytes;
}

static void compute(const struct call *call, struct combination *combination)
{
    if (combination->output == COUNTED) {
        reply_count(call->reply, intersect(combination));
        return;
    }
    /* The result is gathered in a dict, and then copied. */
    if (!call_may_grow(call, 2 * largest_result(combination)))
        return;
    if (combination->operation == UNION)
        unite(combination);
    else if (combination->operation == INTERSECTION)
        intersect(combination);
    else
        subtract(combination);
    deliver(call, combination);
    dict_clear(&combination->result);
}

static void combine(const struct call *call, enum operation operation, enum output output)
{
    struct combination combination = {.operation = operation, .output = output};
    size_t first = output == STORED ? 3 : 2;
    if (!read_source_count(call, first - 1, &combination.source_count))
        return;

    combination.sources = memory_try_alloc(combination.source_count * sizeof(struct source));
    if (!combination.sources)
        call_fail(call, ERROR_OUT_OF_MEMORY);
    else if (find_sources(call, first, &combination) &&
             read_options(call, first + combination.source_count, &combination))
        compute(call, &combination);
    memory_free(combination.sources);
}

static void zunion_command(struct call *call)
{
    combine(call, UNION, call->command->flags & CMD_WRITE ? STORED : LISTED);
}

static void zinter_command(struct call *call)
{
    combine(call, INTERSECTION, call->command->flags & CMD_WRITE ? STORED : LISTED);
}

static void zdiff_command(struct call *call)
{
    combine(call, DIFFERENCE, call->command->flags & CMD_WRITE ? STORED : LISTED);
}

static void zintercard_command(struct call *call)
{
    combine(call, INTERSECTION, COUNTED);
}

#define READS CMD_READONLY, .keys = {KEYS_COUNTED_AT(1, KEY_RO | KEY_ACCESS)}
#define STORES               \
    CMD_WRITE | CMD_DENYOOM, \
        .keys = {KEY_AT(1, KEY_OW | KEY_UPDATE), KEYS_COUNTED_AT(2, KEY_RO | KEY_ACCESS)}
#define SOURCES "numkeys key [key ...]"
#define WEIGHED_SOURCES SOURCES " [WEIGHTS weight [weight ...]] [AGGREGATE (SUM|MIN|MAX)]"

static struct command combining_commands[] = {
    {"zunion", zunion_command, -3, READS, .syntax = WEIGHED_SOURCES " [WITHSCORES]",
     .summary = "Gives the members that are in any of the sorted sets."},
    {"zinter", zinter_command, -3, READS, .syntax = WEIGHED_SOURCES " [WITHSCORES]",
     .summary = "Gives the members that are in all of the sorted sets."},
    {"zdiff", zdiff_command, -3, READS, .syntax = SOURCES " [WITHSCORES]",
     .summary = "Gives the members that are in only the first of the sorted sets."},
    {"zunionstore", zunion_command, -4, STORES, .syntax = "destination " WEIGHED_SOURCES,
     .summary = "Stores what ZUNION would give."},
    {"zinterstore", zinter_command, -4, STORES, .syntax = "destination " WEIGHED_SOURCES,
     .summary = "Stores what ZINTER would give."},
    {"zdiffstore", zdiff_command, -4, STORES, .syntax = "destination " SOURCES,
     .summary = "Stores what ZDIFF would give."},
    {"zintercard", zintercard_command, -3, READS, .syntax = SOURCES " [LIMIT limit]",
     .summary = "Counts what ZINTER would give."},
};
COMMAND_FAMILY(combining_commands, "sorted-set", CATEGORY_SORTEDSET)
