#include "server/snapshot/shutdown.h"

#include <signal.h>

#include "server/base/lifecycle.h"
#include "server/base/log.h"
#include "server/snapshot/condition.h"
#include "server/snapshot/saving.h"
#include "server/store/txn.h"

static _Atomic int waiting_signal;

static bool wants_snapshot(int options)
{
    /* What has been loaded so far must not replace the file that it comes from. */
    if (options & SHUTDOWN_NOSAVE || snapshot_condition == SNAPSHOT_LOADING)
        return false;
    return options & SHUTDOWN_SAVE || snapshot_settings.has_save_rules;
}

enum shutdown_outcome shutdown_begin(int options)
{
    if (!wants_snapshot(options)) {
        lifecycle_request_stop();
        return SHUTDOWN_BEGUN;
    }
    if (!txn_lock_and_roam())
        return SHUTDOWN_SCRIPT_IS_STUCK;

    char error[SNAPSHOT_ERROR_SIZE];
    saving_cancel();
    log_notice("Saving the last snapshot before stopping.");
    /* A full sync may have begun to load while this waited. */
    bool may_stop =
        !wants_snapshot(options) || saving_in_foreground(error) || options & SHUTDOWN_FORCE;
    /* No reply leaves after this, so every write that a client was told of is in the file. */
    if (may_stop)
        lifecycle_request_stop();
    else
        log_warning("The server stays up, since it could not save. SHUTDOWN NOSAVE stops it.");
    txn_end();
    return may_stop ? SHUTDOWN_BEGUN : SHUTDOWN_SAVE_FAILED;
}

void shutdown_on_signal(int signal)
{
    log_notice("Received %s.", signal == SIGINT ? "SIGINT" : "SIGTERM");
    waiting_signal = signal;
    shutdown_tick();
    if (waiting_signal)
        log_warning("The server will save and stop when the running script ends.");
}

void shutdown_tick(void)
{
    int signal = waiting_signal;
    if (!signal)
        return;
    txn_begin_batch();
    if (shutdown_begin(signal == SIGINT
                           ? snapshot_settings.shutdown_on_sigint
                           : snapshot_settings.shutdown_on_sigterm) != SHUTDOWN_SCRIPT_IS_STUCK)
        waiting_signal = 0;
    txn_end_batch();
}

bool shutdown_abort(void)
{
    return atomic_exchange(&waiting_signal, 0) != 0;
}
