#include "server/commands/sorted_sets/adding.h"

#include "server/commands/collections/growth.h"
#include "server/commands/sorted_sets/sorted_sets.h"

static unsigned option_named(struct bytes word)
{
    static const struct {
        const char *word;
        unsigned option;
    } options[] = {{"nx", ZSET_ONLY_NEW},
                   {"xx", ZSET_ONLY_EXISTING},
                   {"gt", ZSET_ONLY_GREATER},
                   {"lt", ZSET_ONLY_LESS},
                   {"incr", ZSET_INCREMENT}};
    for (size_t i = 0; i < COUNT_OF(options); i++)
        if (bytes_is(word, options[i].word))
            return options[i].option;
    return 0;
}

void addition_read_options(const struct call *call, struct addition *addition, unsigned allowed)
{
    for (; addition->first < call->argc; addition->first++) {
        unsigned option = option_named(call->argv[addition->first]) & allowed;
        if (option)
            addition->options |= option;
        else if (arg_is(call, addition->first, "ch"))
            addition->counts_changes = true;
        else
            return;
    }
}

bool addition_has_whole_groups(const struct call *call, const struct addition *addition)
{
    return addition->first < call->argc &&
           (call->argc - addition->first) % addition->group_size == 0;
}

static void increment(const struct call *call, const struct key *key, struct item *item,
                      unsigned options, double score)
{
    enum zset_outcome outcome =
        item ? zset_update(zset_of(item), call->argv[call->argc - 1], &score, options)
             : ZSET_SKIPPED;
    if (outcome == ZSET_NOT_A_NUMBER)
        call_fail(call, "ERR resulting score is not a number (NaN)");
    else if (outcome == ZSET_SKIPPED)
        reply_null(call->reply);
    else
        reply_double(call->reply, score);
    if (outcome == ZSET_ADDED || outcome == ZSET_UPDATED)
        zset_changed(call, key, item, "zincr");
}

/* Scores after the first are read a second time, which is cheaper than keeping them. */
static void add_all(const struct call *call, const struct key *key, struct item *item,
                    const struct addition *addition, double score)
{
    size_t added = 0, updated = 0;
    for (size_t i = addition->first; item && i < call->argc; i += addition->group_size) {
        if (i > addition->first)
            addition->read_score(call, i, &score);
        enum zset_outcome outcome = zset_update(
            zset_of(item), call->argv[i + addition->group_size - 1], &score, addition->options);
        added += outcome == ZSET_ADDED;
        updated += outcome == ZSET_UPDATED;
    }
    if (added + updated > 0)
        zset_changed(call, key, item, "zadd");
    reply_count(call->reply, addition->counts_changes ? added + updated : added);
}

void addition_run(const struct call *call, const struct addition *addition)
{
    double first_score = 0, other_score;
    for (size_t i = addition->first; i < call->argc; i += addition->group_size)
        if (!addition->read_score(call, i, i == addition->first ? &first_score : &other_score))
            return;

    struct key key = call_key(call, 1);
    struct item *item;
    if (!find_object_to_grow(call, &key, &zset_type, &item))
        return;
    if (!(addition->options & ZSET_ONLY_EXISTING))
        item = collection_ensure(&key, item, &zset_type);
    if (addition->options & ZSET_INCREMENT)
        increment(call, &key, item, addition->options, first_score);
    else
        add_all(call, &key, item, addition, first_score);
}
