#include "server/engine/script_calls.h"

#include "server/clients/client.h"
#include "server/engine/admission.h"
#include "server/engine/dispatch.h"
#include "server/engine/guard.h"
#include "server/engine/replication_gate.h"
#include "server/engine/snapshot_gate.h"
#include "server/engine/watchdog.h"
#include "server/replication/stream/propagation.h"
#include "server/script/flags.h"
#include "server/stats/command_stats.h"
#include "server/store/budget.h"
#include "server/store/reclaim.h"

enum {
    FIRST_INPUT = 3
};

struct execution {
    struct script_host host;
    struct client *client;
    bool is_read_only;
    bool may_exceed_memory; /* a script that has begun to write must be able to finish */
    bool has_written;
};

static struct call nested_call(struct script_host *host, size_t argc, const struct bytes *argv,
                               struct reply *reply)
{
    struct call call = {
        .client = CONTAINER_OF(host, struct execution, host)->client,
        .command = command_for_request(argc, argv),
        .reply = reply,
        .argc = argc,
        .argv = argv,
        .origin = CALL_FROM_SCRIPT,
    };
    if (call.command && call.command->first_subcommand && argc > 1)
        call.command = NULL;
    for (size_t i = 0; i < argc; i++)
        call.length += argv[i].length;
    return call;
}

/* All the checks on a command that a script calls. Replies with an error if it returns false. */
static bool is_admitted(struct execution *execution, const struct call *call)
{
    const struct command *command = call->command;
    if (!command)
        return call_fail(call, "ERR Unknown Redis command called from script");
    if (!command_accepts(command, call->argc))
        return call_fail(call, "ERR Wrong number of args calling Redis command from script");
    if (command->flags & CMD_NOSCRIPT)
        return call_fail(call, "ERR This Redis command is not allowed from script");
    if (!guard_admits(call))
        return false;
    if (execution->is_read_only && command_may_write(command))
        return call_fail(call, "ERR Write commands are not allowed from read-only scripts.");
    if (!replication_gate_admits_from_script(call, execution->has_written))
        return false;
    if (command->flags & CMD_DENYOOM && !execution->may_exceed_memory &&
        !(budget_could_hold(call->length) && admission_has_room_for(call)))
        return call_fail(call, ERROR_OUT_OF_MEMORY);

    if (command->flags & CMD_WRITE && !execution->has_written) {
        if (!client_is(call->client, CLIENT_IS_PRIMARY) && !snapshot_gate_admits(call, CMD_WRITE))
            return false;
        if (!watchdog_allow_writes())
            return call_fail(call, "ERR The script has been killed");
        execution->has_written = execution->may_exceed_memory = true;
    }
    return true;
}

static void call_command(struct script_host *host, size_t argc, const struct bytes *argv,
                         struct reply *reply)
{
    struct call call = nested_call(host, argc, argv, reply);
    reclaim_enter();
    propagation_withhold(host->withholds_effects);
    if (is_admitted(CONTAINER_OF(host, struct execution, host), &call))
        dispatch_nested(&call);
    else if (!reply->buffer.failed)
        command_stats_record_rejection(
            call.command ? call.command->id : NO_COMMAND_ID,
            (struct bytes){reply->buffer.data + 1, reply->buffer.length - 1});
    propagation_withhold(false);
    reclaim_leave();
}

static const char *check_permission(struct script_host *host, size_t argc, const struct bytes *argv,
                                    bool *is_permitted)
{
    struct call call = nested_call(host, argc, argv, NULL);
    if (!call.command)
        return "ERR Invalid command passed to redis.acl_check_cmd()";
    if (!command_accepts(call.command, argc))
        return "ERR Wrong number of args for redis.acl_check_cmd()";
    reclaim_enter();
    *is_permitted = guard_would_admit(&call);
    reclaim_leave();
    return NULL;
}

static const char *poll_watchdog(struct script_host *host)
{
    (void)host;
    return watchdog_poll();
}

/* A script that declares its flags is judged by them, once, before it runs. */
static bool may_start(const struct call *call, unsigned flags)
{
    if (client_is(call->client, CLIENT_IS_PRIMARY))
        return true;
    if (!replication_gate_admits_script(call, flags))
        return false;
    if (flags & (SCRIPT_UNDECLARED | SCRIPT_NO_WRITES))
        return true;
    if (!(flags & SCRIPT_ALLOW_OOM) && !admission_make_room())
        return call_fail(call, ERROR_OUT_OF_MEMORY);
    if (call->command->flags & CMD_READONLY)
        return call_fail(call, "ERR Can not execute a script with write flag using *_ro command.");
    return snapshot_gate_admits(call, CMD_WRITE);
}

void execute_script(struct call *call, const struct script *script, size_t key_count)
{
    if (!may_start(call, script->flags))
        return;
    struct execution execution = {
        .host = {call_command, check_permission, .poll = poll_watchdog},
        .client = call->client,
        .is_read_only = call->command->flags & CMD_READONLY || script->flags & SCRIPT_NO_WRITES,
        .may_exceed_memory = script->flags & SCRIPT_ALLOW_OOM,
    };
    struct script_input input = {call->argv + FIRST_INPUT, call->argc - FIRST_INPUT, key_count};
    unsigned db = RELAXED_LOAD(call->client->db);

    /* Lua may run for any time, and must not hold up the freeing of memory. */
    bool was_inside = reclaim_pause();
    watchdog_begin(call, script);
    call->repeats_error = script_run(script, input, &execution.host, call->reply);
    watchdog_end();
    reclaim_resume(was_inside);
    RELAXED_STORE(call->client->db, db);
}
