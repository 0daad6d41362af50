/* Reading, searching and editing anywhere in a list. */
#include "server/commands/collections/growth.h"
#include "server/commands/lists/lists.h"

static struct range whole(const struct list *list)
{
    return (struct range){0, list->count};
}

static uint64_t magnitude(int64_t number)
{
    return number < 0 ? 0 - (uint64_t)number : (uint64_t)number;
}

/* A negative index counts from the tail. The result is past the end if there is no such element. */
static size_t position_of(const struct list *list, int64_t index)
{
    return (size_t)index + (index < 0 ? list->count : 0);
}

static void llen_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    if (find_list(call, &key, ACCESS_READ, &item))
        reply_count(call->reply, item ? list_of(item)->count : 0);
}

static void lindex_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    int64_t index = 0;
    if (!find_list(call, &key, ACCESS_READ, &item) || (item && !arg_integer(call, 2, &index)))
        return;

    const struct list *list = item ? list_of(item) : NULL;
    if (list && position_of(list, index) < list->count)
        reply_list_element(call->reply, list, position_of(list, index));
    else
        reply_null(call->reply);
}

static void lset_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    int64_t index = 0;
    if (!find_object_to_grow(call, &key, &list_type, &item) ||
        (item && !arg_integer(call, 2, &index)))
        return;

    struct list *list = item ? list_of(item) : NULL;
    if (!list) {
        call_fail(call, ERROR_NO_SUCH_KEY);
    } else if (position_of(list, index) >= list->count) {
        call_fail(call, "ERR index out of range");
    } else {
        list_set(list, position_of(list, index), call->argv[3]);
        list_changed(call, &key, item, "lset");
        reply_ok(call->reply);
    }
}

/* For "key start stop". An absent key has an empty range. */
static bool find_range(const struct call *call, const struct key *key, enum access access,
                       struct item **item, struct range *range)
{
    int64_t start, stop;
    if (!arg_integer(call, 2, &start) || !arg_integer(call, 3, &stop) ||
        !find_list(call, key, access, item))
        return false;
    *range = range_from_indexes(start, stop, *item ? list_of(*item)->count : 0);
    return true;
}

static void lrange_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    struct range range;
    if (!find_range(call, &key, ACCESS_READ, &item, &range))
        return;
    if (item)
        reply_list_range(call->reply, list_of(item), range, false);
    else
        reply_array(call->reply, 0);
}

static void ltrim_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    struct range kept;
    if (!find_range(call, &key, ACCESS_WRITE, &item, &kept))
        return;
    if (item) {
        list_trim(list_of(item), kept);
        list_changed(call, &key, item, "ltrim");
    }
    reply_ok(call->reply);
}

static void linsert_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    bool is_after = arg_is(call, 2, "after");
    if (!is_after && !arg_is(call, 2, "before")) {
        call_fail(call, ERROR_SYNTAX);
        return;
    }
    if (!find_object_to_grow(call, &key, &list_type, &item))
        return;
    if (!item) {
        reply_count(call->reply, 0);
        return;
    }

    struct list *list = list_of(item);
    struct list_iterator pivot = list_iterate(list, whole(list), false);
    if (list_find_next(&pivot, call->argv[3])) {
        list_insert(list, pivot.index + is_after, call->argv[4]);
        reply_count(call->reply, list->count);
        list_changed(call, &key, item, "linsert");
    } else {
        reply_integer(call->reply, -1);
    }
}

static void lrem_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    int64_t count;
    if (!arg_integer(call, 2, &count) || !find_list(call, &key, ACCESS_WRITE, &item))
        return;

    size_t limit = count ? magnitude(count) : SIZE_MAX;
    enum list_end from = count < 0 ? LIST_TAIL_END : LIST_HEAD_END;
    size_t removed = item ? list_remove_equal(list_of(item), call->argv[3], limit, from) : 0;
    if (removed > 0)
        list_changed(call, &key, item, "lrem");
    reply_count(call->reply, removed);
}

/* The options of LPOS. For the two limits, 0 means none. */
struct search {
    int64_t rank;
    size_t count, max_length;
    bool has_count;
};

static bool read_search_option(const struct call *call, size_t index, struct search *search)
{
    if (index + 1 == call->argc)
        return call_fail(call, ERROR_SYNTAX);
    if (arg_is(call, index, "rank"))
        return arg_integer(call, index + 1, &search->rank) &&
               (search->rank != 0 ||
                call_fail(call,
                          "ERR RANK can't be zero: use 1 to start from the first match, 2 from the "
                          "second ... or use negative to start from the end of the list"));
    if (arg_is(call, index, "maxlen"))
        return arg_size(call, index + 1, 0, "ERR MAXLEN can't be negative", &search->max_length);
    if (!arg_is(call, index, "count"))
        return call_fail(call, ERROR_SYNTAX);
    search->has_count = true;
    return arg_size(call, index + 1, 0, "ERR COUNT can't be negative", &search->count);
}

/* Returns how many there were. */
static size_t reply_matches(const struct call *call, const struct list *list,
                            const struct search *search)
{
    bool reverse = search->rank < 0;
    size_t span = search->max_length ? search->max_length : list->count, replied = 0;
    struct list_iterator match =
        list_iterate(list, range_limit(whole(list), 0, span, reverse), reverse);
    for (uint64_t rank = 1; list_find_next(&match, call->argv[2]); rank++) {
        if (rank < magnitude(search->rank))
            continue;
        reply_count(call->reply, match.index);
        if (++replied == search->count)
            break;
    }
    return replied;
}

static void lpos_command(struct call *call)
{
    struct search search = {.rank = 1, .count = 1};
    for (size_t i = 3; i < call->argc; i += 2)
        if (!read_search_option(call, i, &search))
            return;
    struct key key = call_key(call, 1);
    struct item *item;
    if (!find_list(call, &key, ACCESS_READ, &item))
        return;

    size_t mark = reply_mark(call->reply);
    size_t count = item ? reply_matches(call, list_of(item), &search) : 0;
    if (search.has_count)
        reply_header_at(call->reply, mark, reply_array, count);
    else if (count == 0)
        reply_null(call->reply);
}

#define READS CMD_READONLY, .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)}
#define REMOVES CMD_WRITE, .keys = {KEY_AT(1, KEY_RW | KEY_DELETE)}

static struct command list_element_commands[] = {
    {"llen", llen_command, 2, CMD_READONLY | CMD_FAST, .keys = {KEY_AT(1, KEY_RO)}, .syntax = "key",
     .summary = "Counts a list's elements."},
    {"lindex", lindex_command, 3, READS, .syntax = "key index",
     .summary = "Gives the element at an index."},
    {"lrange", lrange_command, 4, READS, .syntax = "key start stop",
     .summary = "Gives the elements from one index to another."},
    {"lpos", lpos_command, -3, READS,
     .syntax = "key element [RANK rank] [COUNT count] [MAXLEN length]",
     .summary = "Finds where an element is in a list."},
    {"lset", lset_command, 4, CMD_WRITE | CMD_DENYOOM, .keys = {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .syntax = "key index element", .summary = "Replaces the element at an index."},
    {"linsert", linsert_command, 5, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEY_AT(1, KEY_RW | KEY_INSERT)}, .syntax = "key (BEFORE|AFTER) pivot element",
     .summary = "Puts an element next to another."},
    {"lrem", lrem_command, 4, REMOVES, .syntax = "key count element",
     .summary = "Removes elements that equal the one given."},
    {"ltrim", ltrim_command, 4, REMOVES, .syntax = "key start stop",
     .summary = "Keeps only the elements from one index to another."},
};
COMMAND_FAMILY(list_element_commands, "list", CATEGORY_LIST)
