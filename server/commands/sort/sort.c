/* SORT and SORT_RO. */
#include <errno.h>
#include <stdlib.h>

#include "server/base/memory.h"
#include "server/commands/collections/lookup.h"
#include "server/commands/sort/pattern.h"
#include "server/engine/effects.h"
#include "server/engine/guard.h"
#include "server/store/headroom.h"
#include "server/types/list.h"
#include "server/types/set.h"
#include "server/types/zset.h"

/* Bytes in a buffer that may still move. */
struct excerpt {
    size_t start, length;
};

struct row {
    size_t position;
    struct excerpt element;
    bool has_weight;
    union {
        double number;
        struct excerpt text; /* with ALPHA */
    } weight;
};

struct sort {
    const struct call *call;
    bool is_descending, is_alphabetical, keeps_order;
    int64_t offset, limit;
    size_t by, destination; /* positions among the arguments, or 0 */
    size_t get_count;

    struct row *rows;
    size_t row_count;
    struct buffer text;
    struct pattern_lookup lookup;
    bool lacks_memory;
};

/* Arguments */

/* How many arguments belong to the option at `index`, itself included. */
static size_t option_size(const struct bytes *argv, size_t index)
{
    struct bytes word = argv[index];
    if (bytes_is(word, "limit"))
        return 3;
    return bytes_is(word, "by") || bytes_is(word, "get") || bytes_is(word, "store") ? 2 : 1;
}

/* The position of the option's next value after the one at `previous`, or 0. Start from 1. */
static size_t next_value(size_t argc, const struct bytes *argv, const char *option, size_t previous)
{
    for (size_t i = previous + 1; i + 1 < argc; i += option_size(argv, i))
        if (bytes_is(argv[i], option))
            return i + 1;
    return 0;
}

static size_t find_destination(size_t argc, const struct bytes *argv)
{
    size_t last = 0;
    for (size_t i = 1; (i = next_value(argc, argv, "store", i));)
        last = i;
    return last;
}

static bool may_read_other_keys(const struct call *call)
{
    for (size_t i = 2; i < call->argc; i++)
        if (pattern_has_star(call->argv[i]))
            return true;
    return false;
}

/* Where a pattern leads cannot be checked beforehand, so it takes the right to read every key. */
static bool may_use_pattern(const struct call *call, const char *option)
{
    if (guard_may_read_any_key(call))
        return true;
    reply_error(call->reply, "ERR %s option of SORT denied due to insufficient ACL permissions.",
                option);
    return false;
}

static bool read_option(struct sort *sort, size_t index)
{
    const struct call *call = sort->call;
    if (index + option_size(call->argv, index) > call->argc)
        return call_fail(call, ERROR_SYNTAX);
    if (arg_is(call, index, "limit"))
        return arg_integer(call, index + 1, &sort->offset) &&
               arg_integer(call, index + 2, &sort->limit);

    if (arg_is(call, index, "asc") || arg_is(call, index, "desc")) {
        sort->is_descending = arg_is(call, index, "desc");
    } else if (arg_is(call, index, "alpha")) {
        sort->is_alphabetical = true;
    } else if (arg_is(call, index, "store") && call->command->flags & CMD_WRITE) {
        sort->destination = index + 1;
    } else if (arg_is(call, index, "by")) {
        sort->by = index + 1;
        if (pattern_has_star(call->argv[sort->by]))
            return may_use_pattern(call, "BY");
        sort->keeps_order = true;
    } else if (arg_is(call, index, "get")) {
        sort->get_count++;
        return may_use_pattern(call, "GET");
    } else {
        return call_fail(call, ERROR_SYNTAX);
    }
    return true;
}

/* The part of `count` rows that LIMIT keeps. */
static struct range window(const struct sort *sort, size_t count, bool from_back)
{
    size_t offset = sort->offset > 0 ? (size_t)sort->offset : 0;
    return range_limit((struct range){0, count}, offset, (size_t)sort->limit, from_back);
}

/* Rows */

static struct excerpt save(struct sort *sort, struct bytes bytes)
{
    size_t start = sort->text.length;
    buffer_append(&sort->text, bytes);
    return (struct excerpt){start, sort->text.length - start};
}

static struct bytes saved(const struct sort *sort, struct excerpt excerpt)
{
    return (struct bytes){buffer_bytes(&sort->text).data + excerpt.start, excerpt.length};
}

static void add_row(struct sort *sort, struct bytes element)
{
    sort->rows[sort->row_count] =
        (struct row){.position = sort->row_count, .element = save(sort, element)};
    sort->row_count++;
}

static void add_rows(struct sort *sort, const struct object *source, struct range range,
                     bool reverse)
{
    struct element element;
    if (source->type == &list_type) {
        struct list_iterator iterator = list_iterate((const struct list *)source, range, reverse);
        while (list_next(&iterator, &element.member))
            add_row(sort, element.member);
    } else if (source->type == &zset_type) {
        struct zset_iterator iterator = zset_iterate((const struct zset *)source, range, reverse);
        while (zset_next(&iterator, &element))
            add_row(sort, element.member);
    } else {
        struct collection_iterator iterator = {0};
        for (size_t i = 0; sort->row_count < range.count &&
                           collection_next((const struct collection *)source, &iterator, &element);
             i++)
            if (i >= range.first)
                add_row(sort, element.member);
    }
}

/* If the order is kept, only the rows within LIMIT are loaded. */
static bool load_rows(struct sort *sort, const struct object *source)
{
    bool is_set = source->type == &set_type;
    /* A set has no order to keep, and what is stored or a script sees must not be left to chance.
     */
    if (is_set && sort->keeps_order &&
        (sort->destination || sort->call->origin == CALL_FROM_SCRIPT)) {
        sort->keeps_order = false;
        sort->is_alphabetical = true;
        sort->by = 0;
    }
    size_t count = source->type == &list_type ? ((const struct list *)source)->count
                                              : collection_count((const struct collection *)source);
    bool reverse = sort->keeps_order && sort->is_descending && !is_set;
    struct range range =
        sort->keeps_order ? window(sort, count, reverse) : (struct range){0, count};
    sort->rows = memory_try_alloc((range.count + 1) * sizeof *sort->rows);
    if (!sort->rows)
        return call_fail(sort->call, ERROR_OUT_OF_MEMORY);
    add_rows(sort, source, range, reverse);
    return true;
}

/* Ordering */

/* A missing weight comes before any text, and counts as the number 0. */
static bool weigh(struct sort *sort, struct row *row)
{
    struct bytes weight = saved(sort, row->element);
    if (sort->by) {
        if (!pattern_look_up(sort->call, sort->call->argv[sort->by], weight, &sort->lookup))
            return true;
        weight = sort->lookup.found.value;
    }
    row->has_weight = true;
    if (!sort->is_alphabetical)
        return number_parse_loose_double(weight, &row->weight.number) && errno != ERANGE;
    row->weight.text = sort->by ? save(sort, weight) : row->element;
    return true;
}

static int compare_weights(const struct sort *sort, const struct row *a, const struct row *b)
{
    if (sort->is_alphabetical)
        return a->has_weight && b->has_weight
                   ? bytes_compare(saved(sort, a->weight.text), saved(sort, b->weight.text))
                   : a->has_weight - b->has_weight;
    if (a->weight.number != b->weight.number)
        return a->weight.number < b->weight.number ? -1 : 1;
    return bytes_compare(saved(sort, a->element), saved(sort, b->element));
}

static int compare_rows(const void *left, const void *right, void *context)
{
    const struct sort *sort = context;
    const struct row *a = left, *b = right;
    int order = sort->is_descending ? compare_weights(sort, b, a) : compare_weights(sort, a, b);
    return order ? order : a->position < b->position ? -1 : 1;
}

static bool order_rows(struct sort *sort)
{
    bool are_weighed = true;
    for (size_t i = 0; i < sort->row_count; i++)
        are_weighed &= weigh(sort, &sort->rows[i]);
    if (!are_weighed)
        return call_fail(sort->call, "ERR One or more scores can't be converted into double");

    qsort_r(sort->rows, sort->row_count, sizeof *sort->rows, compare_rows, sort);
    struct range kept = window(sort, sort->row_count, false);
    memmove(sort->rows, sort->rows + kept.first, kept.count * sizeof *sort->rows);
    sort->row_count = kept.count;
    return true;
}

/* Results */

/* With GET, the size of the result is known only as it grows. */
static void store(struct sort *sort, struct list *list, struct bytes value)
{
    size_t held = list->object.bytes + sort->text.capacity + sort->row_count * sizeof *sort->rows;
    sort->lacks_memory = sort->lacks_memory || !headroom_covers(held, value.length);
    if (!sort->lacks_memory)
        list_push(list, LIST_TAIL_END, value);
}

/* Into the list if there is one, and otherwise the reply. `value` is NULL if it is missing. */
static void emit(struct sort *sort, struct list *list, const struct bytes *value)
{
    struct reply *reply = sort->call->reply;
    if (list)
        store(sort, list, value ? *value : bytes_of(""));
    else if (value)
        reply_bulk(reply, *value);
    else
        reply_null(reply);
}

static void emit_row(struct sort *sort, const struct row *row, struct list *list)
{
    const struct call *call = sort->call;
    struct bytes element = saved(sort, row->element);
    if (sort->get_count == 0)
        emit(sort, list, &element);
    for (size_t got = 0, i = 1; got < sort->get_count; got++) {
        i = next_value(call->argc, call->argv, "get", i);
        bool is_found = pattern_look_up(call, call->argv[i], element, &sort->lookup);
        emit(sort, list, is_found ? &sort->lookup.found.value : NULL);
    }
}

static void deliver(struct sort *sort)
{
    const struct call *call = sort->call;
    size_t mark = reply_mark(call->reply);
    struct list *list = sort->destination ? list_create() : NULL;
    if (!list)
        reply_array(call->reply, sort->row_count * (sort->get_count ? sort->get_count : 1));
    for (size_t i = 0; i < sort->row_count; i++)
        emit_row(sort, &sort->rows[i], list);

    if (sort->lacks_memory || sort->text.failed || sort->lookup.name.failed) {
        if (list)
            list_type.destroy(&list->object);
        reply_rewind(call->reply, mark);
        call_fail(call, ERROR_OUT_OF_MEMORY);
    } else if (list) {
        collection_store(call, sort->destination, &list->object, list->count, NOTIFY_LIST,
                         "sortstore");
        /* Ties come in no set order. */
        effects_propagate_value(call, sort->destination);
    }
}

static bool is_sortable(const struct object *object)
{
    return object &&
           (object->type == &list_type || object->type == &set_type || object->type == &zset_type);
}

static void sort_command(struct call *call)
{
    struct sort sort = {.call = call, .limit = -1};
    for (size_t i = 2; i < call->argc; i += option_size(call->argv, i))
        if (!read_option(&sort, i))
            return;

    struct key key = call_key(call, 1);
    const struct item *item = store_find(&key, ACCESS_READ);
    if (item && !is_sortable(item_object(item)))
        call_fail(call, ERROR_WRONG_TYPE);
    else if (!item ||
             (load_rows(&sort, item_object(item)) && (sort.keeps_order || order_rows(&sort))))
        deliver(&sort);
    memory_free(sort.rows);
    buffer_release(&sort.text);
    buffer_release(&sort.lookup.name);
}

#define READ_KEYS KEY_AT(1, KEY_RO | KEY_ACCESS), KEYS_UNKNOWN(KEY_RO | KEY_ACCESS)
#define OPTIONS \
    "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC|DESC] [ALPHA]"

static struct command sort_commands[] = {
    {"sort", sort_command, -2, CMD_WRITE | CMD_DENYOOM | CMD_ROAMS,
     .keys = {READ_KEYS, KEYS_UNKNOWN(KEY_OW | KEY_UPDATE)}, .find_last_key = find_destination,
     .roams_for = may_read_other_keys, .syntax = OPTIONS " [STORE destination]",
     .summary = "Puts the elements of a list, a set or a sorted set in order."},
    {"sort_ro", sort_command, -2, CMD_READONLY | CMD_ROAMS, .keys = {READ_KEYS},
     .roams_for = may_read_other_keys, .syntax = OPTIONS, .summary = "As SORT, but never stores."},
};
COMMAND_FAMILY(sort_commands, "generic",
               CATEGORY_SET | CATEGORY_SORTEDSET | CATEGORY_LIST | CATEGORY_DANGEROUS)
