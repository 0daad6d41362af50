#include "server/engine/dispatch.h"

#include "server/base/clock.h"
#include "server/base/thread.h"
#include "server/clients/client.h"
#include "server/engine/admission.h"
#include "server/engine/deferral.h"
#include "server/engine/effects.h"
#include "server/engine/guard.h"
#include "server/engine/locking.h"
#include "server/engine/modes.h"
#include "server/engine/slow_calls.h"
#include "server/engine/transaction.h"
#include "server/engine/write_stall.h"
#include "server/stats/command_stats.h"
#include "server/store/stripes.h"
#include "server/store/txn.h"

enum {
    BATCH_MICROSECONDS = 1000,
    LONGEST_QUICK_REQUEST = 32 * 1024
};

/* In ticks. */
static _Thread_local uint64_t last_finished_at, batch_ends_at;

void dispatch_begin_batch(void)
{
    last_finished_at = clock_ticks();
    /* A script that has overrun runs others' batches, and then goes back to its own old clock. */
    if (LIKELY(!stripes_are_roaming()))
        batch_ends_at =
            last_finished_at + (uint64_t)(BATCH_MICROSECONDS * clock_ticks_per_microsecond());
}

bool dispatch_batch_is_over(void)
{
    return last_finished_at > batch_ends_at;
}

static bool run_optimistically(struct call *call)
{
    if (call->argc > TXN_MAX_OPTIMISTIC_READS)
        return false;
    size_t mark = reply_mark(call->reply);
    thread_activity = call->command->name;
    txn_begin_optimistic();
    call->command->run(call);
    if (LIKELY(txn_end_optimistic()))
        return true;
    reply_rewind(call->reply, mark);
    return false;
}

static void run_locked(struct call *call, void (*handler)(struct call *))
{
    thread_activity = call->command->name;
    if (!command_has_keys(call->command) && !(call->command->flags & CMD_ROAMS)) {
        handler(call);
    } else if (locking_begin(call, locking_want)) {
        if (UNLIKELY(call->length > LONGEST_QUICK_REQUEST) && !(call->command->flags & CMD_ROAMS))
            txn_expect_long_command();
        effects_run(call, handler);
        locking_end();
        write_stall_note_end(call->client);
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
        command_stats_record_failure(call->command->id, call->repeats_error ? bytes_of("") : error);
    return now;
}

static void reject(struct call *call, size_t mark)
{
    transaction_refuse(call, mark);
    command_stats_record_rejection(call->command ? call->command->id : NO_COMMAND_ID,
                                   error_since(call, mark));
}

/* The command has not ended. The only reply that it can have is BUSY, from a failure to lock. */
__attribute__((noinline)) static bool defer(const struct call *call, size_t mark,
                                            uint64_t started_at)
{
    uint64_t now = clock_ticks();
    struct client *client = call->client;
    if (client->deferral)
        client->deferral->ticks = now > started_at ? now - started_at : 0;
    else /* modes_begin() will pass this on again */
        client_set_mode(client, CLIENT_REPLY_SKIP_NEXT, client_is(client, CLIENT_REPLY_SKIP));
    reply_rewind(call->reply, mark);
    return false;
}

__attribute__((noinline)) static bool dispatch_in_modes(struct call *call)
{
    if (!modes_begin(call))
        return false;
    size_t mark = reply_mark(call->reply);
    if (!admission_accepts(call) || !modes_admit(call)) {
        deferral_end(call->client);
        reject(call, mark);
    } else if (call->client->transaction && !(call->command->flags & CMD_NOT_QUEUED)) {
        if (!transaction_queue(call))
            reject(call, mark);
    } else {
        const struct deferral *deferral = call->client->deferral;
        uint64_t started_at = last_finished_at - (deferral ? deferral->ticks : 0);
        run_locked(call, modes_run);
        if (client_is(call->client, CLIENT_DEFERRED | CLIENT_HELD_BACK))
            return defer(call, mark, started_at);
        last_finished_at = record(call, mark, started_at);
    }
    modes_finish(call, mark);
    return true;
}

bool dispatch(struct call *call)
{
    if (UNLIKELY(modes_are_set(call->client)))
        return dispatch_in_modes(call);
    size_t mark = reply_mark(call->reply);
    if (UNLIKELY(!admission_accepts(call))) {
        reject(call, mark);
        return true;
    }
    /* Read now, since a script that overruns dispatches other clients' requests. */
    uint64_t started_at = last_finished_at;
    if (!(call->command->flags & CMD_OPTIMISTIC && run_optimistically(call))) {
        run_locked(call, call->command->run);
        if (UNLIKELY(client_is(call->client, CLIENT_DEFERRED | CLIENT_HELD_BACK)))
            return defer(call, mark, started_at);
    }
    last_finished_at = record(call, mark, started_at);
    return true;
}

void dispatch_nested(struct call *call)
{
    txn_end_step();
    size_t mark = reply_mark(call->reply);
    if (!guard_admits(call)) {
        command_stats_record_rejection(call->command->id, error_since(call, mark));
        return;
    }
    uint64_t started_at = clock_ticks();
    effects_run(call, modes_are_set(call->client) ? modes_run : call->command->run);
    record(call, mark, started_at);
}
