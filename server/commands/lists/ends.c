/* Lists as queues and stacks: pushing, popping and moving, at once or when there is an element. */
#include "server/base/memory.h"
#include "server/commands/collections/growth.h"
#include "server/commands/collections/pops.h"
#include "server/commands/lists/lists.h"
#include "server/engine/blocking.h"

static const char *const end_words[] = {"left", "right"};

static const char *push_event(enum list_end end)
{
    return end == LIST_HEAD_END ? "lpush" : "rpush";
}

static const char *pop_event(bool from_back)
{
    return from_back ? "rpop" : "lpop";
}

static struct item *create_list(const struct key *key)
{
    return store_set_object(key, NULL, &list_create()->object, NEVER_EXPIRES);
}

/* Pushing */

static void push(const struct call *call, enum list_end end, bool may_create)
{
    struct key key = call_key(call, 1);
    struct item *item;
    if (!find_object_to_grow(call, &key, &list_type, &item))
        return;
    if (!item && !may_create) {
        reply_count(call->reply, 0);
        return;
    }
    if (!item)
        item = create_list(&key);

    struct list *list = list_of(item);
    for (size_t i = 2; i < call->argc; i++)
        list_push(list, end, call->argv[i]);
    reply_count(call->reply, list->count);
    list_changed(call, &key, item, push_event(end));
}

static void lpush_command(struct call *call)
{
    push(call, LIST_HEAD_END, true);
}

static void rpush_command(struct call *call)
{
    push(call, LIST_TAIL_END, true);
}

static void lpushx_command(struct call *call)
{
    push(call, LIST_HEAD_END, false);
}

static void rpushx_command(struct call *call)
{
    push(call, LIST_TAIL_END, false);
}

/* Popping */

static void take_one(const struct call *call, const struct key *key, struct item *item,
                     const struct pop *pop)
{
    struct list *list = list_of(item);
    size_t index = pop->from_back ? list->count - 1 : 0;
    reply_list_element(call->reply, list, index);
    list_remove_range(list, (struct range){index, 1});
    list_changed(call, key, item, pop_event(pop->from_back));
    PROPAGATE_IN((int)key->db, bytes_of(pop_event(pop->from_back)), key->name);
}

static void take_many(const struct call *call, const struct key *key, struct item *item,
                      const struct pop *pop)
{
    struct list *list = list_of(item);
    struct range range = pop_range(pop, list->count);
    reply_list_range(call->reply, list, range, pop->from_back);
    if (range.count > 0) {
        list_remove_range(list, range);
        list_changed(call, key, item, pop_event(pop->from_back));
        PROPAGATE(pop_event(pop->from_back), key, NUMBER_WORD(range.count));
    }
}

/* LMPOP and BLMPOP have a count, and give an array even of one. BLPOP and BRPOP have none. */
static void take_with_key(const struct call *call, const struct key *key, struct item *item,
                          const struct pop *pop)
{
    reply_array(call->reply, 2);
    reply_bulk(call->reply, key->name);
    (pop->count ? take_many : take_one)(call, key, item, pop);
}

static void pop_from_one_key(const struct call *call, bool from_back)
{
    struct pop pop = {&list_type, take_many, 1, 1, from_back, 0};
    struct key key = call_key(call, 1);
    struct item *item;
    if (call->argc > 3) {
        call_fail_arity(call);
    } else if (call->argc == 3) {
        if (pop_read_count(call, 2, &pop))
            pop_now(call, &pop);
    } else if (find_list(call, &key, ACCESS_WRITE, &item)) {
        if (item)
            take_one(call, &key, item, &pop);
        else
            reply_null(call->reply);
    }
}

static void lpop_command(struct call *call)
{
    pop_from_one_key(call, false);
}

static void rpop_command(struct call *call)
{
    pop_from_one_key(call, true);
}

static void pop_one_or_wait(struct call *call, bool from_back)
{
    struct pop pop = {&list_type, take_with_key, 1, call->argc - 2, from_back, 0};
    pop_or_wait(call, &pop, call->argc - 1);
}

static void blpop_command(struct call *call)
{
    pop_one_or_wait(call, false);
}

static void brpop_command(struct call *call)
{
    pop_one_or_wait(call, true);
}

static void lmpop_command(struct call *call)
{
    struct pop pop = {&list_type, .take = take_with_key};
    if (pop_read_multiple(call, 1, end_words, &pop))
        pop_now(call, &pop);
}

static void blmpop_command(struct call *call)
{
    struct pop pop = {&list_type, .take = take_with_key};
    if (pop_read_multiple(call, 2, end_words, &pop))
        pop_or_wait(call, &pop, 1);
}

/* Moving */

struct move {
    bool from_back, to_back;
};

static bool move_element(struct call *call, const struct key *key, struct item *item, void *state)
{
    const struct move *move = state;
    struct key target_key = call_key(call, 2);
    struct list *list = list_of(item);
    enum list_end to = move->to_back ? LIST_TAIL_END : LIST_HEAD_END;
    size_t index = move->from_back ? list->count - 1 : 0;
    char space[INTEGER_TEXT_SIZE];
    struct bytes value = list_get(list, index, space);

    /* The element is copied into the reply too, and once more by a rotation. */
    struct item *target;
    if (!find_list(call, &target_key, ACCESS_WRITE, &target) ||
        !call_may_grow(call, 3 * value.length))
        return true;
    if (!target)
        target = create_list(&target_key);
    reply_bulk(call->reply, value);
    if (target != item) {
        list_push(list_of(target), to, value);
        list_remove_range(list, (struct range){index, 1});
    } else if (move->from_back != move->to_back) {
        list_rotate(list, move->from_back ? LIST_TAIL_END : LIST_HEAD_END);
    }
    list_changed(call, &target_key, target, push_event(to));
    list_changed(call, key, item, pop_event(move->from_back));
    PROPAGATE("LMOVE", key, target_key.name, bytes_of(end_words[move->from_back]),
              bytes_of(end_words[move->to_back]));
    return true;
}

/* A command that blocks has its timeout last. */
static void move_or_wait(struct call *call, struct move move)
{
    struct wait wait = {1, 1, .type = &list_type, .writes_another_key = true,
                        .serve = move_element};
    bool blocks = call->command->flags & CMD_BLOCKING;
    struct key key = call_key(call, 1);
    struct item *item;
    if ((blocks && !arg_timeout(call, call->argc - 1, &wait.timeout)) ||
        !find_list(call, &key, ACCESS_WRITE, &item))
        return;

    if (item) {
        move_element(call, &key, item, &move);
    } else if (blocks && blocking_is_allowed(call)) {
        wait.state = memcpy(memory_alloc(sizeof move), &move, sizeof move);
        blocking_wait(call, &wait);
    } else {
        reply_null(call->reply);
    }
}

static void lmove_command(struct call *call)
{
    struct move move;
    if (pop_read_end(call, 3, end_words, &move.from_back) &&
        pop_read_end(call, 4, end_words, &move.to_back))
        move_or_wait(call, move);
}

static void rpoplpush_command(struct call *call)
{
    move_or_wait(call, (struct move){.from_back = true});
}

#define PUSHES                                                                    \
    CMD_WRITE | CMD_DENYOOM | CMD_FAST, .keys = {KEY_AT(1, KEY_RW | KEY_INSERT)}, \
                                        .syntax = "key element [element ...]"
#define POPS CMD_WRITE | CMD_FAST, .keys = {KEY_AT(1, POPS_KEY)}, .syntax = "key [count]"
#define WAITS_TO_POP                                                                  \
    CMD_WRITE | CMD_NOSCRIPT | CMD_BLOCKING, .keys = {KEYS_FROM(1, -2, 1, POPS_KEY)}, \
                                             .syntax = "key [key ...] timeout"
#define MOVES CMD_WRITE | CMD_DENYOOM, .keys = {KEY_AT(1, POPS_KEY), KEY_AT(2, KEY_RW | KEY_INSERT)}

static struct command list_end_commands[] = {
    {"lpush", lpush_command, -3, PUSHES, .summary = "Adds elements at the head of a list."},
    {"rpush", rpush_command, -3, PUSHES, .summary = "Adds elements at the tail of a list."},
    {"lpushx", lpushx_command, -3, PUSHES, .summary = "As LPUSH, but never creates the list."},
    {"rpushx", rpushx_command, -3, PUSHES, .summary = "As RPUSH, but never creates the list."},
    {"lpop", lpop_command, -2, POPS, .summary = "Takes elements from the head of a list."},
    {"rpop", rpop_command, -2, POPS, .summary = "Takes elements from the tail of a list."},
    {"blpop", blpop_command, -3, WAITS_TO_POP,
     .summary = "Takes the head of the first list that has one, waiting if none does."},
    {"brpop", brpop_command, -3, WAITS_TO_POP,
     .summary = "Takes the tail of the first list that has one, waiting if none does."},
    {"lmpop", lmpop_command, -4, CMD_WRITE, .keys = {KEYS_COUNTED_AT(1, POPS_KEY)},
     .syntax = "numkeys key [key ...] (LEFT|RIGHT) [COUNT count]",
     .summary = "Takes elements from the first list that has any."},
    {"blmpop", blmpop_command, -5, CMD_WRITE | CMD_BLOCKING, .keys = {KEYS_COUNTED_AT(2, POPS_KEY)},
     .syntax = "timeout numkeys key [key ...] (LEFT|RIGHT) [COUNT count]",
     .summary = "As LMPOP, but waits for an element."},
    {"lmove", lmove_command, 5, MOVES, .syntax = "source destination (LEFT|RIGHT) (LEFT|RIGHT)",
     .summary = "Moves an element from an end of one list to an end of another."},
    {"blmove", lmove_command, 6, CMD_NOSCRIPT | CMD_BLOCKING | MOVES,
     .syntax = "source destination (LEFT|RIGHT) (LEFT|RIGHT) timeout",
     .summary = "As LMOVE, but waits for an element."},
    {"rpoplpush", rpoplpush_command, 3, MOVES, .syntax = "source destination",
     .summary = "Moves the tail of one list to the head of another."},
    {"brpoplpush", rpoplpush_command, 4, CMD_NOSCRIPT | CMD_BLOCKING | MOVES,
     .syntax = "source destination timeout", .summary = "As RPOPLPUSH, but waits for an element."},
};
COMMAND_FAMILY(list_end_commands, "list", CATEGORY_LIST)
