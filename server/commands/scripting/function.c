/* FCALL and FUNCTION. */
#include "protocol/glob.h"
#include "server/commands/common/help.h"
#include "server/commands/scripting/arguments.h"
#include "server/commands/scripting/debug.h"
#include "server/engine/locking.h"
#include "server/engine/watchdog.h"
#include "server/script/flags.h"
#include "server/script/libraries.h"

#define ENGINE "LUA"

static void fcall_command(struct call *call)
{
    const struct script *function = libraries_find_function(call->argv[1]);
    size_t key_count = 0;
    if (!function)
        call_fail(call, "ERR Function not found");
    else if (arg_key_count(call, "ERR Bad number of keys provided", &key_count))
        execute_unless_debugging(call, function, key_count);
}

static void load_command(struct call *call)
{
    size_t last = call->argc - 1;
    for (size_t i = 2; i < last; i++) {
        if (!arg_is(call, i, "replace")) {
            reply_error(call->reply, "ERR Unknown option given: %.*s", BYTES_PRINTF(call->argv[i]));
            return;
        }
    }
    const struct library *library = libraries_load(
        call->argv[last], last > 2 ? LIBRARIES_REPLACE : LIBRARIES_APPEND, call->reply);
    if (library)
        reply_text(call->reply, library->name);
}

static void delete_command(struct call *call)
{
    if (libraries_delete(call->argv[2]))
        reply_ok(call->reply);
    else
        call_fail(call, "ERR Library not found");
}

static void flush_command(struct call *call)
{
    if (call->argc > 3) {
        call_fail_subcommand(call);
    } else if (!has_flush_mode(call)) {
        call_fail(call, "ERR FUNCTION FLUSH only supports SYNC|ASYNC option");
    } else {
        libraries_flush();
        reply_ok(call->reply);
    }
}

static void dump_command(struct call *call)
{
    libraries_dump(call->reply);
}

static void restore_command(struct call *call)
{
    enum library_policy policy = LIBRARIES_APPEND;
    if (call->argc > 4) {
        call_fail_subcommand(call);
        return;
    }
    if (call->argc == 4 && !arg_is(call, 3, "append")) {
        policy = arg_is(call, 3, "flush") ? LIBRARIES_FLUSH : LIBRARIES_REPLACE;
        if (policy == LIBRARIES_REPLACE && !arg_is(call, 3, "replace")) {
            call_fail(call, "ERR Wrong restore policy given, value should be either FLUSH, APPEND "
                            "or REPLACE.");
            return;
        }
    }
    if (libraries_restore(call->argv[2], policy, call->reply))
        reply_ok(call->reply);
}

struct listing {
    struct reply *reply;
    const struct bytes *pattern;
    bool has_code;
    size_t count;
};

static void list_function(struct reply *reply, const struct function *function)
{
    reply_map(reply, 3);
    reply_named_text(reply, "name", function->script.name);
    reply_text(reply, "description");
    if (function->description)
        reply_text(reply, function->description);
    else
        reply_null(reply);
    reply_text(reply, "flags");
    reply_set(reply, (size_t)__builtin_popcount(function->script.flags));
    for (unsigned bit = 0; bit < SCRIPT_FLAG_COUNT; bit++)
        if (function->script.flags & 1U << bit)
            reply_status(reply, bytes_of(script_flag_names[bit]));
}

static void list_library(void *context, const struct library *library)
{
    struct listing *listing = context;
    struct reply *reply = listing->reply;
    if (listing->pattern && !glob_match_any_case(*listing->pattern, bytes_of(library->name)))
        return;
    listing->count++;
    reply_map(reply, 3 + listing->has_code);
    reply_named_text(reply, "library_name", library->name);
    reply_named_text(reply, "engine", ENGINE);
    reply_text(reply, "functions");
    reply_array(reply, library->function_count);
    const struct function *function;
    STAILQ_FOREACH (function, &library->functions, link)
        list_function(reply, function);
    if (listing->has_code) {
        reply_named_bulk(reply, "library_code", library->source);
    }
}

static void list_command(struct call *call)
{
    struct listing listing = {.reply = call->reply};
    for (size_t i = 2; i < call->argc; i++) {
        if (!listing.has_code && arg_is(call, i, "withcode")) {
            listing.has_code = true;
        } else if (listing.pattern || !arg_is(call, i, "libraryname")) {
            reply_error(call->reply, "ERR Unknown argument %.*s", BYTES_PRINTF(call->argv[i]));
            return;
        } else if (++i == call->argc) {
            call_fail(call, "ERR library name argument was not given");
            return;
        } else {
            listing.pattern = &call->argv[i];
        }
    }
    size_t mark = reply_mark(call->reply);
    libraries_each(list_library, &listing);
    reply_header_at(call->reply, mark, reply_array, listing.count);
}

static void stats_command(struct call *call)
{
    struct reply *reply = call->reply;
    if (watchdog_is_busy_with_eval()) {
        call_fail(call, ERROR_BUSY);
        return;
    }
    struct library_totals totals = libraries_totals();
    reply_map(reply, 2);
    reply_text(reply, "running_script");
    watchdog_describe(reply);
    reply_text(reply, "engines");
    reply_map(reply, 1);
    reply_text(reply, ENGINE);
    reply_map(reply, 2);
    reply_text(reply, "libraries_count");
    reply_count(reply, totals.libraries);
    reply_text(reply, "functions_count");
    reply_count(reply, totals.functions);
}

static void kill_command(struct call *call)
{
    watchdog_kill(call, true);
}

#define CHANGES_LIBRARIES (USES_LUA | CMD_WRITE)
#define TIPS_FOR_ALL "request_policy:all_shards response_policy:all_succeeded"

static struct command function_commands[] = {
    {"fcall", fcall_command, -3, RUNS_SCRIPT, .keys = {SCRIPT_KEYS},
     .syntax = "function" SCRIPT_INPUT, .summary = "Runs a library's function atomically."},
    {"fcall_ro", fcall_command, -3, RUNS_SCRIPT | CMD_READONLY, .keys = {READ_ONLY_SCRIPT_KEYS},
     .syntax = "function" SCRIPT_INPUT, .summary = "Runs a function that is flagged no-writes."},
    {"function", NULL, -2, .summary = "Manages the libraries of functions."},
    {"function|load", load_command, -3, CHANGES_LIBRARIES | CMD_DENYOOM, .tips = TIPS_FOR_ALL,
     .syntax = "[REPLACE] code", .summary = "Loads a library of functions, and gives its name."},
    {"function|delete", delete_command, 3, CHANGES_LIBRARIES, .tips = TIPS_FOR_ALL,
     .syntax = "library", .summary = "Removes a library."},
    {"function|flush", flush_command, -2, CHANGES_LIBRARIES, .tips = TIPS_FOR_ALL,
     .syntax = "[ASYNC|SYNC]", .summary = "Removes every library."},
    {"function|dump", dump_command, 2, USES_LUA,
     .summary = "Gives all the libraries as a payload for FUNCTION RESTORE."},
    {"function|restore", restore_command, -3, CHANGES_LIBRARIES | CMD_DENYOOM, .tips = TIPS_FOR_ALL,
     .syntax = "payload [FLUSH|APPEND|REPLACE]",
     .summary = "Loads all the libraries of a payload, or none."},
    {"function|list", list_command, -2, USES_LUA, .tips = "nondeterministic_output_order",
     .syntax = "[LIBRARYNAME pattern] [WITHCODE]",
     .summary = "Describes the libraries and their functions."},
    {"function|stats", stats_command, 2, CMD_NOSCRIPT | CMD_ALLOW_BUSY,
     .tips = "nondeterministic_output request_policy:all_shards response_policy:special",
     .summary = "Counts the libraries, and describes a function that has overrun."},
    {"function|kill", kill_command, 2, CMD_NOSCRIPT | CMD_ALLOW_BUSY, .tips = TIPS_FOR_KILL,
     .summary = "Ends the running function, unless it has written."},
    HELP_SUBCOMMAND("function"),
};
COMMAND_FAMILY(function_commands, "scripting", CATEGORY_SCRIPTING)
