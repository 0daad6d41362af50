/* Waiting for writes to reach replicas. */
#include "server/base/memory.h"
#include "server/engine/blocking.h"
#include "server/replication/primary/acknowledgements.h"
#include "server/replication/stream/state.h"

static void reply_caught_up(struct reply *reply, void *state)
{
    const struct acknowledgement_wait *wait = state;
    reply_integer(reply, replicas_caught_up(wait->offset));
}

static void stop_waiting(void *state)
{
    acknowledgements_stop_waiting(state);
}

/* The last write of any client is no earlier than this one's, and costs no write a note. */
static void wait_command(struct call *call)
{
    struct acknowledgement_wait wanted = {call->client, .offset = repl_backlog_status().last_write};
    struct wait wait = {.reply_to_timeout = reply_caught_up, .on_end = stop_waiting};
    if (replication_is(REPLICATION_IS_REPLICA)) {
        call_fail(call, "ERR WAIT cannot be used with replica instances.");
        return;
    }
    if (!arg_integer(call, 1, &wanted.replicas) ||
        !arg_timeout_milliseconds(call, 2, &wait.timeout))
        return;
    int64_t caught_up = replicas_caught_up(wanted.offset);
    if (caught_up >= wanted.replicas || !blocking_is_allowed(call)) {
        reply_integer(call->reply, caught_up);
        return;
    }
    wait.state = memcpy(memory_alloc(sizeof wanted), &wanted, sizeof wanted);
    blocking_wait(call, &wait);
    if (!call->client->waiter)
        return;
    acknowledgements_await(wait.state);
    /* It holds no lock, so it may have blocked just too late to be sent away. */
    if (replication_state & REPLICATION_IS_REPLICA)
        blocked_interrupt(call->client, DEMOTED);
}

static void reply_no_logs(struct reply *reply, void *state)
{
    (void)state;
    reply_array(reply, 2);
    reply_integer(reply, 0);
    reply_integer(reply, 0);
}

/* No append-only file is ever counted, so the wait can only time out. */
static void waitaof_command(struct call *call)
{
    int64_t local, replicas;
    struct wait wait = {.reply_to_timeout = reply_no_logs};
    if (!arg_integer_between(call, 1, 0, 1, NULL, &local) ||
        !arg_integer_between(call, 2, 0, INT64_MAX, "ERR value is out of range, must be positive",
                             &replicas) ||
        !arg_timeout_milliseconds(call, 3, &wait.timeout))
        return;
    if (local)
        call_fail(call,
                  "ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.");
    else if (replicas > 0 && blocking_is_allowed(call))
        blocking_wait(call, &wait);
    else
        reply_no_logs(call->reply, NULL);
}

static struct command wait_commands[] = {
    {"wait", wait_command, 3, CMD_NOSCRIPT,
     .tips = "request_policy:all_shards response_policy:agg_min",
     .syntax = "numreplicas milliseconds",
     .summary = "Waits until so many replicas have every write so far."},
    {"waitaof", waitaof_command, 4, CMD_BLOCKING,
     .tips = "request_policy:all_shards response_policy:agg_min",
     .syntax = "numlocal numreplicas milliseconds",
     .summary = "Waits for append-only files, of which there are none."},
};
COMMAND_FAMILY(wait_commands, "generic", CATEGORY_CONNECTION)
