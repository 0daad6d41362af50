/* Intersections, unions and differences of sets. */
#include <stdlib.h>

#include "server/base/memory.h"
#include "server/commands/collections/growth.h"
#include "server/commands/collections/lookup.h"
#include "server/commands/sets/members.h"
#include "server/types/set.h"

struct operand {
    const struct collection *set; /* NULL for an absent key */
    size_t size;
};

struct operands {
    struct operand *each;
    size_t count;
};

/* Adds its result to a set that starts empty. It may reorder the operands. */
typedef void set_operation(struct operands operands, struct set *result);

/* On success, free `each` with memory_free(). */
static bool read_operands(const struct call *call, size_t first, size_t count,
                          struct operands *operands)
{
    struct operand *each = memory_try_alloc(count * sizeof *each);
    if (!each) {
        call_fail(call, ERROR_OUT_OF_MEMORY);
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        if (!collection_read(call, first + i, &set_type, &each[i].set)) {
            memory_free(each);
            return false;
        }
        each[i].size = each[i].set ? collection_count(each[i].set) : 0;
    }
    *operands = (struct operands){each, count};
    return true;
}

static bool next_member(const struct operand *operand, struct collection_iterator *iterator,
                        struct element *element)
{
    return operand->set && collection_next(operand->set, iterator, element);
}

static int smallest_first(const void *left, const void *right)
{
    const struct operand *a = left, *b = right;
    return (a->size > b->size) - (a->size < b->size);
}

static int largest_first(const void *a, const void *b)
{
    return -smallest_first(a, b);
}

/* Intersection */

static bool is_in_all_the_rest(struct operands operands, struct bytes member)
{
    for (size_t i = 1; i < operands.count; i++)
        if (operands.each[i].set != operands.each[0].set &&
            !collection_find(operands.each[i].set, member, NULL))
            return false;
    return true;
}

/* Finds up to `limit` common members, passes them to `take` if there is one, and counts them. */
static size_t find_common(struct operands operands, size_t limit,
                          void (*take)(void *context, struct bytes member), void *context)
{
    qsort(operands.each, operands.count, sizeof *operands.each, smallest_first);
    struct collection_iterator iterator = {0};
    size_t found = 0;
    for (struct element element;
         found < limit && next_member(&operands.each[0], &iterator, &element);) {
        if (!is_in_all_the_rest(operands, element.member))
            continue;
        found++;
        if (take)
            take(context, element.member);
    }
    return found;
}

static void take_into_set(void *set, struct bytes member)
{
    set_add(set, member);
}

static void take_into_reply(void *reply, struct bytes member)
{
    reply_bulk(reply, member);
}

static void intersect(struct operands operands, struct set *result)
{
    find_common(operands, SIZE_MAX, take_into_set, result);
}

/* Union and difference */

static void apply_each(const struct operand *operand, bool (*change)(struct set *, struct bytes),
                       struct set *result)
{
    struct collection_iterator iterator = {0};
    for (struct element element; next_member(operand, &iterator, &element);)
        change(result, element.member);
}

static void unite(struct operands operands, struct set *result)
{
    for (size_t i = 0; i < operands.count; i++)
        apply_each(&operands.each[i], set_add, result);
}

static bool is_in_any_of_the_rest(struct operands operands, struct bytes member)
{
    for (size_t i = 1; i < operands.count && operands.each[i].set; i++)
        if (collection_find(operands.each[i].set, member, NULL))
            return true;
    return false;
}

static void subtract_by_probing(struct operands operands, struct set *result)
{
    qsort(operands.each + 1, operands.count - 1, sizeof *operands.each, largest_first);
    struct collection_iterator iterator = {0};
    for (struct element element; next_member(&operands.each[0], &iterator, &element);)
        if (!is_in_any_of_the_rest(operands, element.member))
            set_add(result, element.member);
}

static void subtract_by_removing(struct operands operands, struct set *result)
{
    apply_each(&operands.each[0], set_add, result);
    for (size_t i = 1; i < operands.count && collection_count(&result->collection); i++)
        apply_each(&operands.each[i], set_remove, result);
}

static void subtract(struct operands operands, struct set *result)
{
    size_t probes = 0, changes = 0;
    for (size_t i = 0; i < operands.count; i++) {
        probes += operands.each[i].set ? operands.each[0].size : 0;
        changes += operands.each[i].size;
    }
    /* A probe is the cheaper step, and the first that hits saves the others. */
    (probes / 2 <= changes ? subtract_by_probing : subtract_by_removing)(operands, result);
}

/* Commands */

static size_t largest_result(struct operands operands, set_operation *operation)
{
    size_t bytes = collection_copy_size(operands.each[0].set);
    for (size_t i = 1; i < operands.count && operation != subtract; i++) {
        size_t other = collection_copy_size(operands.each[i].set);
        bytes = operation == unite ? bytes + other : other < bytes ? other : bytes;
    }
    return bytes;
}

/* Of the keys from `first` on. NULL after replying with an error. */
static struct collection *compute(const struct call *call, size_t first, set_operation *operation)
{
    struct operands operands;
    if (!read_operands(call, first, call->argc - first, &operands))
        return NULL;
    struct set *result = NULL;
    if (call_may_grow(call, largest_result(operands, operation))) {
        result = set_create();
        operation(operands, result);
    }
    memory_free(operands.each);
    return result ? &result->collection : NULL;
}

static void reply_with(const struct call *call, set_operation *operation)
{
    struct collection *result = compute(call, 1, operation);
    if (!result)
        return;
    set_reply_members(call->reply, result);
    set_type.destroy(&result->object);
}

static void store(const struct call *call, set_operation *operation)
{
    struct collection *result = compute(call, 2, operation);
    if (result)
        collection_store(call, 1, &result->object, collection_count(result), NOTIFY_SET,
                         call->command->name);
}

static void sinter_command(struct call *call)
{
    struct operands operands;
    if (!read_operands(call, 1, call->argc - 1, &operands))
        return;
    size_t mark = reply_mark(call->reply);
    size_t found = find_common(operands, SIZE_MAX, take_into_reply, call->reply);
    reply_header_at(call->reply, mark, reply_set, found);
    memory_free(operands.each);
}

static bool read_limit(const struct call *call, size_t first, int64_t *limit)
{
    for (size_t i = first; i < call->argc; i += 2) {
        if (!arg_is(call, i, "limit") || i + 1 == call->argc)
            return call_fail(call, ERROR_SYNTAX);
        if (!arg_integer_between(call, i + 1, 0, INT64_MAX, "ERR LIMIT can't be negative", limit))
            return false;
    }
    return true;
}

static void sintercard_command(struct call *call)
{
    struct operands operands;
    int64_t keys, limit = 0;
    if (!arg_integer_between(call, 1, 1, INT64_MAX, "ERR numkeys should be greater than 0", &keys))
        return;
    if ((size_t)keys > call->argc - 2) {
        call_fail(call, "ERR Number of keys can't be greater than number of args");
    } else if (read_limit(call, 2 + (size_t)keys, &limit) &&
               read_operands(call, 2, (size_t)keys, &operands)) {
        reply_count(call->reply,
                    find_common(operands, limit ? (size_t)limit : SIZE_MAX, NULL, NULL));
        memory_free(operands.each);
    }
}

static void sunion_command(struct call *call)
{
    reply_with(call, unite);
}

static void sdiff_command(struct call *call)
{
    reply_with(call, subtract);
}

static void sinterstore_command(struct call *call)
{
    store(call, intersect);
}

static void sunionstore_command(struct call *call)
{
    store(call, unite);
}

static void sdiffstore_command(struct call *call)
{
    store(call, subtract);
}

#define REPLIES                                                           \
    -2, CMD_READONLY, .keys = {KEYS_FROM(1, -1, 1, KEY_RO | KEY_ACCESS)}, \
                      .tips = "nondeterministic_output_order", .syntax = "key [key ...]"
#define STORES(key_flags)                                                                        \
    -3, CMD_WRITE | CMD_DENYOOM,                                                                 \
        .keys = {KEY_AT(1, (key_flags) | KEY_UPDATE), KEYS_FROM(2, -1, 1, KEY_RO | KEY_ACCESS)}, \
        .syntax = "destination key [key ...]"

static struct command set_algebra_commands[] = {
    {"sinter", sinter_command, REPLIES, .summary = "Lists the members that all the sets have."},
    {"sunion", sunion_command, REPLIES, .summary = "Lists the members that any of the sets has."},
    {"sdiff", sdiff_command, REPLIES, .summary = "Lists the members that only the first set has."},
    {"sinterstore", sinterstore_command, STORES(KEY_RW), .summary = "Stores what SINTER lists."},
    {"sunionstore", sunionstore_command, STORES(KEY_OW), .summary = "Stores what SUNION lists."},
    {"sdiffstore", sdiffstore_command, STORES(KEY_OW), .summary = "Stores what SDIFF lists."},
    {"sintercard", sintercard_command, -3, CMD_READONLY,
     .keys = {KEYS_COUNTED_AT(1, KEY_RO | KEY_ACCESS)},
     .syntax = "numkeys key [key ...] [LIMIT limit]",
     .summary = "Counts the members that all the sets have."},
};
COMMAND_FAMILY(set_algebra_commands, "set", CATEGORY_SET)
