#include "server/engine/locking.h"

#include "server/clients/announcements.h"
#include "server/clients/blocked.h"
#include "server/clients/pause.h"
#include "server/engine/snapshot_gate.h"
#include "server/engine/transaction.h"
#include "server/engine/write_stall.h"
#include "server/replication/stream/propagation.h"
#include "server/store/stripes.h"
#include "server/store/txn.h"

const char *_Atomic locking_busy_error = ERROR_BUSY;

static void want_argument(void *call, size_t index, unsigned flags)
{
    (void)flags;
    struct key key = call_key(call, index);
    txn_want(&key);
}

static bool has_keyword_spec(const struct command *command)
{
    for (int i = 0; i < MAX_KEY_SPECS; i++)
        if (command->keys[i].keyword)
            return true;
    return false;
}

bool locking_want(const struct call *call)
{
    const struct command *command = call->command;
    void *context = (void *)call;
    if (LIKELY(command->has_one_key)) {
        want_argument(context, 1, 0);
    } else if ((has_keyword_spec(command) && !command->find_keys) ||
               !command_each_key(command, call->argc, call->argv, want_argument, context)) {
        /* A keyword may also be a name, and a count may be wrong. Whatever it uses, it is here. */
        for (size_t i = 1; i < call->argc; i++)
            want_argument(context, i, 0);
    }
    return command->flags & CMD_ROAMS && (!command->roams_for || command->roams_for(call));
}

static bool lock(const struct call *call, bool (*want)(const struct call *call))
{
    /* This may be the stuck script's own thread, serving others from inside its transaction. */
    if (UNLIKELY(stripes_are_stuck()) || !(want(call) ? txn_lock_and_roam() : txn_lock()))
        return call_fail(call, locking_busy_error);
    if (call->command->flags & CMD_READONLY || !blocked_needs_roaming())
        return true;

    txn_end();
    want(call);
    return txn_lock_and_roam() || call_fail(call, locking_busy_error);
}

/* A load or a pause begins under every stripe, perhaps since the request was admitted. */
static bool may_still_run(const struct call *call)
{
    if (UNLIKELY(RELAXED_LOAD(snapshot_condition) == SNAPSHOT_LOADING) &&
        !snapshot_gate_admits(call, request_common_flags(call)))
        return false;
    if (LIKELY(!pause_is_on()))
        return true;
    if (request_may_write(call))
        return !pause_holds_back(call->client, true);
    if (request_only_reads(call))
        txn_restrain(TXN_KEEP_EXPIRED);
    return true;
}

bool locking_begin(const struct call *call, bool (*want)(const struct call *call))
{
    if ((write_stall_is_possible() && write_stall_holds_back(call)) || !lock(call, want))
        return false;
    if (!may_still_run(call)) {
        txn_end();
        return false;
    }
    unit_begin(call->client);
    return true;
}

void locking_end(void)
{
    txn_restrain(0);
    blocked_serve();
    propagation_commit();
    unit_end();
    txn_end();
}
