/* EVAL and SCRIPT. */
#include "server/commands/common/help.h"
#include "server/commands/scripting/arguments.h"
#include "server/commands/scripting/debug.h"
#include "server/engine/watchdog.h"
#include "server/script/cache.h"
#include "server/script/sha1.h"

static void eval_command(struct call *call)
{
    size_t key_count = 0;
    if (!arg_key_count(call, NULL, &key_count))
        return;
    const struct script *script = script_cache_add(call->argv[1], false, call->reply);
    if (script)
        execute_unless_debugging(call, script, key_count);
    script_cache_trim();
}

static void evalsha_command(struct call *call)
{
    size_t key_count = 0;
    if (call->argv[1].length == SHA1_HEX_LENGTH && !arg_key_count(call, NULL, &key_count))
        return;
    const struct script *script = script_cache_find(call->argv[1]);
    if (script)
        execute_unless_debugging(call, script, key_count);
    else
        call_fail(call, "NOSCRIPT No matching script. Please use EVAL.");
}

static void load_command(struct call *call)
{
    const struct script *script = script_cache_add(call->argv[2], true, call->reply);
    if (script)
        reply_text(call->reply, script->name);
}

static void exists_command(struct call *call)
{
    reply_array(call->reply, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++)
        reply_integer(call->reply, script_cache_find(call->argv[i]) != NULL);
}

static void flush_command(struct call *call)
{
    if (!has_flush_mode(call)) {
        call_fail(call, "ERR SCRIPT FLUSH only support SYNC|ASYNC option");
        return;
    }
    script_cache_flush();
    reply_ok(call->reply);
}

static void kill_command(struct call *call)
{
    watchdog_kill(call, false);
}

#define TIPS_FOR_ALL "request_policy:all_nodes response_policy:all_succeeded"

static struct command eval_commands[] = {
    {"eval", eval_command, -3, RUNS_SCRIPT, .keys = {SCRIPT_KEYS}, .syntax = "script" SCRIPT_INPUT,
     .summary = "Runs a Lua script atomically, and caches it."},
    {"eval_ro", eval_command, -3, RUNS_SCRIPT | CMD_READONLY, .keys = {READ_ONLY_SCRIPT_KEYS},
     .syntax = "script" SCRIPT_INPUT, .summary = "Runs a Lua script that may not write."},
    {"evalsha", evalsha_command, -3, RUNS_SCRIPT, .keys = {SCRIPT_KEYS},
     .syntax = "sha1" SCRIPT_INPUT, .summary = "Runs a cached script."},
    {"evalsha_ro", evalsha_command, -3, RUNS_SCRIPT | CMD_READONLY, .keys = {READ_ONLY_SCRIPT_KEYS},
     .syntax = "sha1" SCRIPT_INPUT, .summary = "Runs a cached script that may not write."},
    {"script", NULL, -2, .summary = "Manages the cached scripts and the running one."},
    {"script|load", load_command, 3, USES_LUA | CMD_STALE, .tips = TIPS_FOR_ALL, .syntax = "script",
     .summary = "Caches a script, and gives its SHA-1."},
    {"script|exists", exists_command, -3, USES_LUA,
     .tips = "request_policy:all_shards response_policy:agg_logical_and",
     .syntax = "sha1 [sha1 ...]", .summary = "Tells which of the scripts are cached."},
    {"script|flush", flush_command, -2, USES_LUA, .tips = TIPS_FOR_ALL, .syntax = "[ASYNC|SYNC]",
     .summary = "Empties the cache of scripts."},
    {"script|kill", kill_command, 2, CMD_NOSCRIPT | CMD_ALLOW_BUSY, .tips = TIPS_FOR_KILL,
     .summary = "Ends the running script, unless it has written."},
    {"script|debug", script_debug_command, 3, CMD_NOSCRIPT, .syntax = "(YES|SYNC|NO)",
     .summary = "Accepts only NO, since there is no debugger."},
    HELP_SUBCOMMAND("script"),
};
COMMAND_FAMILY(eval_commands, "scripting", CATEGORY_SCRIPTING)
