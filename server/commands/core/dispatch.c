#include "server/commands/core/dispatch.h"

#include "server/base/clock.h"
#include "server/commands/access/guard.h"
#include "server/commands/core/client.h"
#include "server/commands/core/locking.h"
#include "server/commands/core/modes.h"
#include "server/commands/core/transaction.h"
#include "server/commands/monitoring/slow_calls.h"
#include "server/commands/snapshots/gate.h"
#include "server/config/access_settings.h"
#include "server/stats/command_stats.h"
#include "server/store/budget.h"
#include "server/store/database.h"
#include "server/store/eviction.h"
#include "server/store/stripes.h"
#include "server/store/txn.h"

enum {
    CLOCK_LIFETIME_MICROSECONDS = 1000
};

/* In ticks. */
static _Thread_local uint64_t last_finished_at, clock_is_stale_at;

void dispatch_begin_batch(void)
{
    last_finished_at = clock_ticks();
    /* A script that has overrun runs others' batches, and then goes back to its own old clock. */
    if (LIKELY(!stripes_are_roaming()))
        clock_is_stale_at = last_finished_at +
                            (uint64_t)(CLOCK_LIFETIME_MICROSECONDS * clock_ticks_per_microsecond());
}

/* Checks */

static bool fail_unknown_command(const struct call *call)
{
    if (guard_drops_http(call))
        return call_fail(call, "ERR This port does not speak HTTP");
    struct buffer quoted = {0};
    for (size_t i = 1; i < call->argc && quoted.length < MAX_QUOTED_LENGTH; i++)
        buffer_printf(
            &quoted, "'%.*s' ",
            BYTES_PRINTF(bytes_truncate(call->argv[i], MAX_QUOTED_LENGTH - quoted.length)));
    reply_error(call->reply, "ERR unknown command '%.*s', with args beginning with: %.*s",
                BYTES_PRINTF(bytes_truncate(call->argv[0], MAX_QUOTED_LENGTH)),
                BYTES_PRINTF(buffer_bytes(&quoted)));
    buffer_release(&quoted);
    return false;
}

static bool is_well_formed(struct call *call)
{
    if (UNLIKELY(!call->command))
        return fail_unknown_command(call);
    if (UNLIKELY(call->command->first_subcommand && call->argc > 1)) {
        call_fail_subcommand(call);
        call->command = NULL;
        return false;
    }
    return command_accepts(call->command, call->argc) || call_fail_arity(call);
}

struct key_search {
    const struct call *call;
    bool would_add;
};

static void check_presence(void *context, size_t index, unsigned flags)
{
    struct key_search *search = context;
    struct key key = call_key(search->call, index);
    search->would_add |= !(flags & KEY_RO) && !database_contains(&key);
}

bool dispatch_has_room_for(const struct call *call)
{
    if (!eviction_can_keep_up())
        return false;
    if (LIKELY(eviction_can_admit_a_key()))
        return true;
    struct key_search search = {call, false};
    command_each_key(call->command, call->argc, call->argv, check_presence, &search);
    return !search.would_add;
}

static bool is_admitted(const struct call *call)
{
    const struct client *client = call->client;
    uint32_t flags = call->command->flags;
    if (UNLIKELY(flags & CMD_PROTECTED) &&
        !gate_admits(access_settings.enable_debug_command, client->is_local))
        return call_fail(
            call, "ERR DEBUG command not allowed. Set enable-debug-command to yes, or to local "
                  "for clients on this machine, and restart the server.");
    if (UNLIKELY(client_must_authenticate(client)) && !(flags & CMD_NO_AUTH))
        return call_fail(call, "NOAUTH Authentication required.");
    if (!guard_admits(call))
        return false;
    if (UNLIKELY(stripes_are_stuck()) && !(flags & CMD_ALLOW_BUSY))
        return call_fail(call, locking_busy_error);
    if (flags & CMD_DENYOOM && !(budget_could_hold(call->length) && dispatch_has_room_for(call)))
        return call_fail(call, ERROR_OUT_OF_MEMORY);
    return snapshot_gate_admits(call, flags);
}

/* Running */

static bool run_optimistically(struct call *call)
{
    if (call->argc > TXN_MAX_OPTIMISTIC_READS)
        return false;
    size_t mark = reply_mark(call->reply);
    txn_begin_optimistic();
    call->command->run(call);
    if (LIKELY(txn_end_optimistic()))
        return true;
    reply_rewind(call->reply, mark);
    return false;
}

static void run_locked(struct call *call, void (*handler)(struct call *))
{
    if (!command_has_keys(call->command) && !(call->command->flags & CMD_ROAMS)) {
        handler(call);
    } else if (locking_begin(call, locking_want)) {
        handler(call);
        locking_end();
    }
}

/* The error that the call replied with, or nothing. */
static struct bytes error_since(const struct call *call, size_t mark)
{
    const struct buffer *buffer = &call->reply->buffer;
    return reply_is_error_at(call->reply, mark)
               ? (struct bytes){buffer->data + mark + 1, buffer->length - mark - 1}
               : (struct bytes){0};
}

static uint64_t record(const struct call *call, size_t mark, uint64_t started_at)
{
    uint64_t now = clock_ticks(), ticks = now > started_at ? now - started_at : 0;
    command_stats_record(call->command->id, ticks);
    if (UNLIKELY(ticks >= RELAXED_LOAD(slow_call_ticks)))
        slow_call_record(call, ticks);
    struct bytes error = error_since(call, mark);
    if (UNLIKELY(error.length))
        command_stats_record_failure(call->command->id, error);
    return now;
}

static void reject(struct call *call, size_t mark)
{
    transaction_refuse(call, mark);
    command_stats_record_rejection(call->command ? call->command->id : NO_COMMAND_ID,
                                   error_since(call, mark));
}

static bool is_runnable(struct call *call)
{
    bool passes = is_well_formed(call);
    RELAXED_STORE(call->client->last_command, call->command);
    return passes && is_admitted(call);
}

__attribute__((noinline)) static bool dispatch_in_modes(struct call *call)
{
    if (!modes_begin(call))
        return false;
    size_t mark = reply_mark(call->reply);
    if (!is_runnable(call) || !modes_admit(call)) {
        reject(call, mark);
    } else if (call->client->transaction && !(call->command->flags & CMD_NOT_QUEUED)) {
        if (!transaction_queue(call))
            reject(call, mark);
    } else {
        uint64_t started_at = last_finished_at;
        run_locked(call, modes_run);
        last_finished_at = record(call, mark, started_at);
    }
    modes_finish(call, mark);
    return true;
}

bool dispatch(struct call *call)
{
    /* After a slow command, the rest of its batch must not count TTLs from before it. */
    if (UNLIKELY(last_finished_at > clock_is_stale_at)) {
        clock_refresh();
        dispatch_begin_batch();
    }
    if (UNLIKELY(modes_are_set(call->client)))
        return dispatch_in_modes(call);
    size_t mark = reply_mark(call->reply);
    if (UNLIKELY(!is_runnable(call))) {
        reject(call, mark);
        return true;
    }
    /* Read now, since a script that overruns dispatches other clients' requests. */
    uint64_t started_at = last_finished_at;
    if (!(call->command->flags & CMD_OPTIMISTIC && run_optimistically(call)))
        run_locked(call, call->command->run);
    last_finished_at = record(call, mark, started_at);
    return true;
}

void dispatch_nested(struct call *call)
{
    size_t mark = reply_mark(call->reply);
    if (!guard_admits(call)) {
        command_stats_record_rejection(call->command->id, error_since(call, mark));
        return;
    }
    uint64_t started_at = clock_ticks();
    (modes_are_set(call->client) ? modes_run : call->command->run)(call);
    record(call, mark, started_at);
}
