/* COMMAND: the command table, as clients see it. */
#include "protocol/glob.h"
#include "server/commands/admin/syntax.h"
#include "server/commands/common/help.h"

static const char *const flag_names[] = {
    "write",    "readonly",     "denyoom",           "admin",
    "pubsub",   "noscript",     "blocking",          "loading",
    "stale",    "skip_monitor", "skip_slowlog",      "asking",
    "fast",     "no_auth",      "no_mandatory_keys", "no_async_loading",
    "no_multi", "movablekeys",  "allow_busy",
};

static const char *const key_flag_names[] = {
    "RO",     "RW",     "OW",      "RM",         "access",         "update",
    "insert", "delete", "not_key", "incomplete", "variable_flags",
};

static void reply_bits(struct reply *reply, uint32_t bits, const char *prefix,
                       const char *const *names, size_t count)
{
    reply_set(reply, (size_t)__builtin_popcount(bits % (1U << count)));
    for (size_t bit = 0; bit < count; bit++)
        if (bits >> bit & 1)
            buffer_printf(&reply->buffer, "+%s%s\r\n", prefix, names[bit]);
}

static void reply_key_flags(struct reply *reply, unsigned flags)
{
    reply_bits(reply, flags, "", key_flag_names, COUNT_OF(key_flag_names));
}

/* Opens one half of a key spec; its `count` named values follow. */
static void reply_method(struct reply *reply, const char *half, const char *type, size_t count)
{
    reply_text(reply, half);
    reply_map(reply, 2);
    reply_named_text(reply, "type", type);
    reply_text(reply, "spec");
    reply_map(reply, count);
}

static void reply_key_spec(struct reply *reply, const struct key_spec *spec)
{
    reply_map(reply, 3);
    reply_text(reply, "flags");
    reply_key_flags(reply, spec->flags);
    if (!spec->start) {
        reply_method(reply, "begin_search", "unknown", 0);
        reply_method(reply, "find_keys", "unknown", 0);
        return;
    }

    if (spec->keyword) {
        reply_method(reply, "begin_search", "keyword", 2);
        reply_named_text(reply, "keyword", spec->keyword);
        reply_named_integer(reply, "startfrom", spec->start);
    } else {
        reply_method(reply, "begin_search", "index", 1);
        reply_named_integer(reply, "index", spec->start);
    }
    if (spec->is_counted) {
        reply_method(reply, "find_keys", "keynum", 3);
        reply_named_integer(reply, "keynumidx", 0);
        reply_named_integer(reply, "firstkey", 1);
        reply_named_integer(reply, "keystep", spec->step);
    } else {
        reply_method(reply, "find_keys", "range", 3);
        reply_named_integer(reply, "lastkey", spec->last);
        reply_named_integer(reply, "keystep", spec->step);
        reply_named_integer(reply, "limit", spec->share);
    }
}

/* The first key, the last and the step: those leading specs that one plain range can describe. */
static void reply_key_range(struct reply *reply, const struct key_spec *specs, size_t count)
{
    int64_t first = 0, last = 0, step = 0;
    for (const struct key_spec *spec = specs; spec < specs + count; spec++) {
        if (!spec->start || spec->keyword || spec->is_counted || (first && spec->start != last + 1))
            continue;
        first = first ? first : spec->start;
        last = spec->last < 0 ? spec->last : spec->start + spec->last;
        step = (int64_t)spec->step;
    }
    reply_integer(reply, first);
    reply_integer(reply, last);
    reply_integer(reply, step);
}

static void reply_tips(struct reply *reply, const char *tips)
{
    size_t mark = reply_mark(reply), count = 0;
    for (; tips && *tips; count++) {
        size_t length = strcspn(tips, " ");
        reply_bulk(reply, (struct bytes){tips, length});
        tips += length + (tips[length] == ' ');
    }
    reply_header_at(reply, mark, reply_set, count);
}

static size_t subcommand_count(const struct command *command)
{
    size_t count = 0;
    for (const struct command *sub = command->first_subcommand; sub; sub = sub->next_sibling)
        count++;
    return count;
}

static void reply_info(struct reply *reply, const struct command *command)
{
    size_t spec_count = 0;
    while (spec_count < MAX_KEY_SPECS && command->keys[spec_count].flags)
        spec_count++;

    reply_array(reply, 10);
    reply_text(reply, command->name);
    reply_integer(reply, command->arity);
    reply_bits(reply, command->flags, "", flag_names, COUNT_OF(flag_names));
    reply_key_range(reply, command->keys, spec_count);
    reply_bits(reply, command->categories, "@", command_category_names, CATEGORY_COUNT);
    reply_tips(reply, command->tips);
    reply_set(reply, spec_count);
    for (size_t i = 0; i < spec_count; i++)
        reply_key_spec(reply, &command->keys[i]);
    (command->first_subcommand ? reply_array : reply_set)(reply, subcommand_count(command));
    for (const struct command *sub = command->first_subcommand; sub; sub = sub->next_sibling)
        reply_info(reply, sub);
}

static void reply_docs(struct reply *reply, const struct command *command)
{
    reply_text(reply, command->name);
    reply_map(reply, 2U + !!command->syntax + !!command->first_subcommand);
    reply_named_text(reply, "summary", command->summary);
    reply_named_text(reply, "group", command->group);
    if (command->syntax) {
        reply_text(reply, "arguments");
        syntax_reply_arguments(reply, command);
    }
    if (!command->first_subcommand)
        return;
    reply_text(reply, "subcommands");
    reply_map(reply, subcommand_count(command));
    for (const struct command *sub = command->first_subcommand; sub; sub = sub->next_sibling)
        reply_docs(reply, sub);
}

/* Returns how many commands there are, not counting subcommands. `describe` may be NULL. */
static size_t reply_all(struct reply *reply,
                        void (*describe)(struct reply *, const struct command *))
{
    size_t count = 0;
    for (unsigned id = 0; id < commands_count(); id++) {
        const struct command *command = command_by_id(id);
        if (command->parent)
            continue;
        count++;
        if (describe)
            describe(reply, command);
    }
    return count;
}

static void count_command(struct call *call)
{
    reply_count(call->reply, reply_all(call->reply, NULL));
}

static void info_command(struct call *call)
{
    size_t mark = reply_mark(call->reply);
    size_t count = call->argc > 2 ? call->argc - 2 : reply_all(call->reply, reply_info);
    for (size_t i = 2; i < call->argc; i++) {
        const struct command *command = command_by_name(call->argv[i]);
        if (command)
            reply_info(call->reply, command);
        else
            reply_null(call->reply);
    }
    reply_header_at(call->reply, mark, reply_array, count);
}

static void docs_command(struct call *call)
{
    size_t mark = reply_mark(call->reply);
    size_t count = call->argc > 2 ? 0 : reply_all(call->reply, reply_docs);
    for (size_t i = 2; i < call->argc; i++) {
        const struct command *command = command_by_name(call->argv[i]);
        if (command) {
            reply_docs(call->reply, command);
            count++;
        }
    }
    reply_header_at(call->reply, mark, reply_map, count);
}

static bool passes_filter(const struct call *call, const struct command *command)
{
    if (call->argc == 2)
        return true;
    if (arg_is(call, 3, "pattern"))
        return glob_match_any_case(call->argv[4], bytes_of(command->name));
    for (int bit = 0; bit < CATEGORY_COUNT; bit++)
        if (command->categories >> bit & 1 && arg_is(call, 4, command_category_names[bit]))
            return arg_is(call, 3, "aclcat");
    return false;
}

static void list_command(struct call *call)
{
    if (call->argc != 2 &&
        !(call->argc == 5 && arg_is(call, 2, "filterby") &&
          (arg_is(call, 3, "pattern") || arg_is(call, 3, "aclcat") || arg_is(call, 3, "module")))) {
        call_fail(call, ERROR_SYNTAX);
        return;
    }
    size_t mark = reply_mark(call->reply), count = 0;
    for (unsigned id = 0; id < commands_count(); id++) {
        if (passes_filter(call, command_by_id(id))) {
            reply_text(call->reply, command_by_id(id)->name);
            count++;
        }
    }
    reply_header_at(call->reply, mark, reply_array, count);
}

struct key_listing {
    struct reply *reply;
    const struct bytes *argv;
    bool with_flags;
    size_t count;
};

static void list_key(void *context, size_t index, unsigned flags)
{
    struct key_listing *listing = context;
    listing->count++;
    if (listing->with_flags)
        reply_array(listing->reply, 2);
    reply_bulk(listing->reply, listing->argv[index]);
    if (listing->with_flags)
        reply_key_flags(listing->reply, flags);
}

static void getkeys_command(struct call *call)
{
    struct key_listing listing = {call->reply, call->argv + 2, !arg_is(call, 1, "getkeys"), 0};
    size_t argc = call->argc - 2, mark = reply_mark(call->reply);
    const struct command *command = command_for_request(argc, listing.argv);

    if (!command || command->first_subcommand) {
        call_fail(call, "ERR Invalid command specified");
    } else if (!command_has_keys(command)) {
        call_fail(call, "ERR The command has no key arguments");
    } else if (!command_accepts(command, argc)) {
        call_fail(call, "ERR Invalid number of arguments specified for command");
    } else if (command_each_key(command, argc, listing.argv, list_key, &listing) && listing.count) {
        reply_header_at(call->reply, mark, reply_array, listing.count);
    } else {
        reply_rewind(call->reply, mark);
        if (command->flags & CMD_NO_MANDATORY_KEYS)
            reply_array(call->reply, 0);
        else
            call_fail(call, "ERR Invalid arguments specified for command");
    }
}

#define UNORDERED "nondeterministic_output_order"

static struct command introspection_commands[] = {
    {"command", info_command, -1, CMD_ANY_STATE, .tips = UNORDERED,
     .summary = "Describes every command."},
    {"command|count", count_command, 2, CMD_ANY_STATE, .summary = "Counts the commands."},
    {"command|info", info_command, -2, CMD_ANY_STATE, .tips = UNORDERED,
     .syntax = "[name [name ...]]", .summary = "Gives commands' arity, flags and key positions."},
    {"command|docs", docs_command, -2, CMD_ANY_STATE, .tips = UNORDERED,
     .syntax = "[name [name ...]]", .summary = "Says what commands do and what they take."},
    {"command|list", list_command, -2, CMD_ANY_STATE, .tips = UNORDERED,
     .syntax = "[FILTERBY (MODULE name|ACLCAT category|PATTERN pattern)]",
     .summary = "Names the commands."},
    {"command|getkeys", getkeys_command, -3, CMD_ANY_STATE, .syntax = "command [arg [arg ...]]",
     .summary = "Picks out the keys of a request."},
    {"command|getkeysandflags", getkeys_command, -3, CMD_ANY_STATE,
     .syntax = "command [arg [arg ...]]",
     .summary = "Picks out the keys of a request, and what it does with each."},
    HELP_SUBCOMMAND("command"),
};
COMMAND_FAMILY(introspection_commands, "server", CATEGORY_CONNECTION)
