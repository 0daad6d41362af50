#include "server/commands/admin/syntax.h"

#include <assert.h>
#include <ctype.h>

enum {
    MAX_ARGUMENTS = 256
};

enum argument_type {
    TYPE_STRING,
    TYPE_PURE_TOKEN,
    TYPE_BLOCK,
    TYPE_ONEOF
};

enum argument_flag {
    OPTIONAL = 1 << 0,
    MULTIPLE = 1 << 1,
    MULTIPLE_TOKEN = 1 << 2
};

struct argument {
    enum argument_type type;
    unsigned flags;
    struct bytes name, token; /* a group has its first member's name */
    struct argument *first_member, *next;
};

struct parser {
    const char *rest;
    size_t used;
    struct argument pool[MAX_ARGUMENTS];
};

/* Reading */

static struct argument *add(struct parser *parser, struct argument argument)
{
    assert(parser->used < MAX_ARGUMENTS);
    parser->pool[parser->used] = argument;
    return &parser->pool[parser->used++];
}

static bool take(struct parser *parser, const char *symbol)
{
    parser->rest += strspn(parser->rest, " ");
    bool is_there = strncmp(parser->rest, symbol, strlen(symbol)) == 0;
    parser->rest += is_there ? strlen(symbol) : 0;
    return is_there;
}

/* A group of one is just that one. */
static struct argument *group(struct parser *parser, enum argument_type type,
                              struct argument *first)
{
    assert(first);
    return first->next
               ? add(parser, (struct argument){type, .name = first->name, .first_member = first})
               : first;
}

static size_t count_from(const struct argument *argument)
{
    size_t count = 0;
    for (; argument; argument = argument->next)
        count++;
    return count;
}

static struct argument *read_word(struct parser *parser)
{
    struct bytes word = {parser->rest, strcspn(parser->rest, " []()|.")};
    if (word.length == 0)
        return NULL;
    parser->rest += word.length;
    if (islower((unsigned char)word.data[0]))
        return add(parser, (struct argument){TYPE_STRING, .name = word});
    return add(parser, (struct argument){TYPE_PURE_TOKEN, .name = word, .token = word});
}

static struct argument *read_choice(struct parser *parser);

static struct argument *read_item(struct parser *parser)
{
    bool is_optional = take(parser, "[");
    if (!is_optional && !take(parser, "("))
        return read_word(parser);
    struct argument *item = read_choice(parser);
    item->flags |= is_optional ? OPTIONAL : 0;
    take(parser, is_optional ? "]" : ")");
    return item;
}

/* Makes "a b [a b ...]" one argument that repeats, if the list ends with what `item` repeats. */
static bool fold_repetition(struct parser *parser, struct argument **list,
                            const struct argument *item)
{
    size_t length = item->type == TYPE_BLOCK ? count_from(item->first_member) : 1;
    while (*list && count_from(*list) > length)
        list = &(*list)->next;
    if (!*list || !(item->flags & MULTIPLE) || count_from(*list) != length ||
        !bytes_equal((*list)->name, item->name))
        return false;
    *list = group(parser, TYPE_BLOCK, *list);
    (*list)->flags |= item->flags & ~(unsigned)OPTIONAL;
    return true;
}

/* Makes "COUNT count" one argument, whose token is the first word. */
static bool fold_token(struct argument *last, const struct argument *item)
{
    if (last->type != TYPE_PURE_TOKEN || last->flags || item->token.data || item->flags)
        return false;
    struct bytes token = last->token;
    *last = *item;
    last->token = token;
    return true;
}

static struct argument *read_sequence(struct parser *parser)
{
    struct argument *first = NULL;
    for (struct argument *item; (item = read_item(parser));) {
        struct argument *last = first;
        while (last && last->next)
            last = last->next;
        if (!last)
            first = item;
        else if (!fold_token(last, item) && !fold_repetition(parser, &first, item))
            last->next = item;
    }
    return group(parser, TYPE_BLOCK, first);
}

static struct argument *read_choice(struct parser *parser)
{
    struct argument *first = read_sequence(parser);
    for (struct argument *last = first; take(parser, "|"); last = last->next)
        last->next = read_sequence(parser);
    struct argument *choice = group(parser, TYPE_ONEOF, first);
    if (take(parser, "..."))
        choice->flags |= MULTIPLE | (choice->token.data ? MULTIPLE_TOKEN : 0);
    return choice;
}

/* Replying */

static void reply_flags(struct reply *reply, unsigned flags)
{
    static const char *const names[] = {"optional", "multiple", "multiple_token"};
    reply_set(reply, (size_t)__builtin_popcount(flags));
    for (size_t bit = 0; bit < COUNT_OF(names); bit++)
        if (flags >> bit & 1)
            reply_status(reply, bytes_of(names[bit]));
}

static void reply_list(struct reply *reply, const struct command *command,
                       const struct argument *first);

static void reply_argument(struct reply *reply, const struct command *command,
                           const struct argument *argument)
{
    static const char *const types[] = {"string", "pure-token", "block", "oneof"};
    /* With several key specs, the syntax does not say which one a key belongs to. */
    bool is_key = argument->type == TYPE_STRING && bytes_is(argument->name, "key") &&
                  command_has_keys(command) && !command->keys[1].flags;
    reply_map(reply,
              2U + is_key + !!argument->token.data + !!argument->flags + !!argument->first_member);
    reply_named_bulk(reply, "name", argument->name);
    reply_named_text(reply, "type", is_key ? "key" : types[argument->type]);
    if (is_key) {
        reply_named_integer(reply, "key_spec_index", 0);
    }
    if (argument->token.data) {
        reply_named_bulk(reply, "token", argument->token);
    }
    if (argument->flags) {
        reply_text(reply, "flags");
        reply_flags(reply, argument->flags);
    }
    if (argument->first_member) {
        reply_text(reply, "arguments");
        reply_list(reply, command, argument->first_member);
    }
}

static void reply_list(struct reply *reply, const struct command *command,
                       const struct argument *first)
{
    reply_array(reply, count_from(first));
    for (const struct argument *argument = first; argument; argument = argument->next)
        reply_argument(reply, command, argument);
}

void syntax_reply_arguments(struct reply *reply, const struct command *command)
{
    struct parser parser = {.rest = command->syntax};
    const struct argument *all = read_choice(&parser);
    bool is_plain_list = all->type == TYPE_BLOCK && !all->flags && !all->token.data;
    reply_list(reply, command, is_plain_list ? all->first_member : all);
}
