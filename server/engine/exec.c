#include "server/engine/exec.h"

#include "server/clients/watch.h"
#include "server/engine/admission.h"
#include "server/engine/dispatch.h"
#include "server/engine/locking.h"
#include "server/engine/monitor.h"
#include "server/engine/replication_gate.h"
#include "server/engine/snapshot_gate.h"
#include "server/engine/transaction.h"
#include "server/engine/write_stall.h"

static bool want_all_keys(const struct call *exec)
{
    const struct transaction *transaction = exec->client->transaction;
    watch_want_keys(exec->client);
    /* Roaming keeps others from subscribing between two counts of the subscribers. */
    bool roams = transaction->flags & (CMD_LOCKS_ITSELF | CMD_PUBSUB);
    for (size_t i = 0; i < transaction->count; i++)
        roams |= locking_want(transaction->calls[i]);
    return roams;
}

static bool has_room(const struct call *exec)
{
    const struct transaction *transaction = exec->client->transaction;
    for (size_t i = 0; i < transaction->count; i++)
        if (transaction->calls[i]->command->flags & CMD_DENYOOM &&
            !admission_has_room_for(transaction->calls[i]))
            return call_fail(exec, ERROR_OUT_OF_MEMORY);
    return true;
}

/* It writes if any of its commands does, and may run with no sound data only if all of them may. */
static bool passes_gates(const struct call *exec)
{
    uint32_t flags = (exec->client->transaction->flags & CMD_WRITE) | request_common_flags(exec);
    return replication_gate_admits(exec, flags) && snapshot_gate_admits(exec, flags);
}

void exec_transaction(struct call *call)
{
    struct client *client = call->client;
    const struct transaction *transaction = client->transaction;
    size_t mark = reply_mark(call->reply);
    if (transaction->is_refused) {
        call_fail(call, EXEC_ABORTED " previous errors.");
    } else if (has_room(call) && passes_gates(call) && locking_begin(call, want_all_keys)) {
        if (watch_is_intact(client)) {
            reply_array(call->reply, transaction->count);
            for (size_t i = 0; i < transaction->count; i++)
                dispatch_nested(transaction->calls[i]);
        } else {
            reply_null_array(call->reply);
        }
        monitor_show(call);
        locking_end();
        write_stall_note_end(call->client);
    } else if (client_is(client, CLIENT_HELD_BACK)) {
        return;
    } else {
        transaction_abort(call, mark);
    }
    transaction_discard(client);
}
