#include "server/engine/shutdown.h"

#include <inttypes.h>
#include <signal.h>

#include "server/base/clock.h"
#include "server/base/lifecycle.h"
#include "server/base/log.h"
#include "server/clients/blocked.h"
#include "server/clients/pause.h"
#include "server/replication/primary/acknowledgements.h"
#include "server/replication/stream/state.h"
#include "server/snapshot/condition.h"
#include "server/snapshot/saving.h"
#include "server/stats/info.h"
#include "server/store/database.h"
#include "server/store/txn.h"

/* For changing `pending`, and for deciding to stop. It is never held during a wait. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
    _Atomic bool exists;
    _Atomic int options;
    _Atomic int64_t deadline; /* for the replicas, in monotonic microseconds */
    bool has_paused;
} pending;

/* Replicas */

struct stragglers {
    int64_t offset;
    size_t count;
    bool are_logged;
};

static void count_if_behind(void *context, struct replica *replica)
{
    struct stragglers *stragglers = context;
    if (!replica->acknowledges || replica->wants_only_snapshot || replica->is_put_off ||
        replica->acknowledged >= stragglers->offset)
        return;
    stragglers->count++;
    if (stragglers->are_logged)
        log_warning("Stopping without the replica %s:%" PRId64 ", which is at offset %" PRId64
                    " of %" PRId64 ".",
                    replica->host, replica->port, replica->acknowledged, stragglers->offset);
}

static bool may_wait(void)
{
    return !(pending.options & SHUTDOWN_NOW) && clock_monotonic_microseconds() < pending.deadline;
}

static bool must_wait_for(int64_t offset)
{
    /* To stop before its target has taken over would leave no primary. */
    if (replication_is(REPLICATION_FAILS_OVER) && may_wait())
        return true;
    struct stragglers stragglers = {offset, .are_logged = !may_wait()};
    replicas_each(count_if_behind, &stragglers);
    if (stragglers.are_logged || stragglers.count == 0)
        return false;
    acknowledgements_request(offset);
    return true;
}

/* Stopping. No reply leaves after lifecycle_request_stop(), so no later write is confirmed. */

static bool wants_snapshot(void)
{
    /* What has been loaded so far must not replace the file that it comes from. */
    if (pending.options & SHUTDOWN_NOSAVE || snapshot_condition == SNAPSHOT_LOADING)
        return false;
    return pending.options & SHUTDOWN_SAVE || snapshot_settings.has_save_rules;
}

/* It takes no stripe, since a script may never let go. So a write may still be under way. */
static enum shutdown_outcome stop_without_saving(void)
{
    int64_t offset = repl_backlog_status().last_write;
    if (must_wait_for(offset))
        return SHUTDOWN_AWAITS_REPLICAS;
    pthread_mutex_lock(&lock);
    if (pending.exists && !repl_backlog_act_at(offset, lifecycle_request_stop) && !may_wait())
        lifecycle_request_stop();
    pthread_mutex_unlock(&lock);
    return lifecycle_is_stopping() ? SHUTDOWN_BEGUN : SHUTDOWN_AWAITS_REPLICAS;
}

static enum shutdown_outcome save_and_stop(void)
{
    database_lock_all();
    if (lifecycle_is_stopping())
        return SHUTDOWN_BEGUN;
    if (!pending.exists || must_wait_for(repl_backlog_status().last_write))
        return SHUTDOWN_AWAITS_REPLICAS;

    char error[SNAPSHOT_ERROR_SIZE];
    saving_cancel();
    log_notice("Saving the last snapshot before stopping.");
    /* A full sync may have begun to load while this waited. */
    if (wants_snapshot() && !saving_in_foreground(error) && !(pending.options & SHUTDOWN_FORCE)) {
        log_warning("The server stays up, since it could not save. SHUTDOWN NOSAVE stops it.");
        shutdown_abort();
        return SHUTDOWN_SAVE_FAILED;
    }
    lifecycle_request_stop();
    return SHUTDOWN_BEGUN;
}

static enum shutdown_outcome try_stopping(void)
{
    if (!wants_snapshot())
        return stop_without_saving();
    if (!txn_lock_and_roam())
        return SHUTDOWN_SCRIPT_IS_STUCK;
    enum shutdown_outcome outcome = save_and_stop();
    txn_end();
    return outcome;
}

/* Asking */

/* A second request brings its own options, and keeps the deadline. Returns whether it is the first.
 */
static bool request(int options)
{
    pthread_mutex_lock(&lock);
    bool is_first = !pending.exists;
    if (is_first)
        pending.deadline =
            clock_monotonic_microseconds() + snapshot_settings.shutdown_timeout * 1000000;
    pending.options = options;
    pending.exists = true;
    if (!pending.has_paused && replicas_count() > 0 && may_wait()) {
        log_notice("Pausing writes, to stop once the replicas have them all.");
        pause_writes(PAUSE_FOR_SHUTDOWN);
        pending.has_paused = true;
    }
    pthread_mutex_unlock(&lock);
    return is_first;
}

enum shutdown_outcome shutdown_begin(int options)
{
    bool is_first = request(options);
    enum shutdown_outcome outcome = try_stopping();
    if (outcome == SHUTDOWN_SCRIPT_IS_STUCK && is_first)
        shutdown_abort();
    return outcome;
}

static enum shutdown_outcome go_on(void)
{
    txn_begin_batch();
    enum shutdown_outcome outcome = try_stopping();
    txn_end_batch();
    return outcome;
}

void shutdown_on_signal(int signal)
{
    log_notice("Received %s.", signal == SIGINT ? "SIGINT" : "SIGTERM");
    int options = signal == SIGINT ? snapshot_settings.shutdown_on_sigint
                                   : snapshot_settings.shutdown_on_sigterm;
    /* Whoever presses Ctrl-C twice has waited long enough. */
    request(signal == SIGINT && pending.exists ? options | SHUTDOWN_NOW : options);
    if (go_on() == SHUTDOWN_SCRIPT_IS_STUCK)
        log_warning("The server will save and stop when the running script ends.");
}

void shutdown_tick(void)
{
    if (pending.exists && !lifecycle_is_stopping())
        go_on();
}

bool shutdown_is_pending(void)
{
    return pending.exists;
}

static void answer_if_waiting(void *context, struct client *client)
{
    (void)context;
    const struct command *command = client->last_command;
    if (command && command_is(command, "shutdown"))
        blocked_interrupt(client, TIMED_OUT);
}

bool shutdown_abort(void)
{
    pthread_mutex_lock(&lock);
    bool existed = atomic_exchange(&pending.exists, false);
    if (pending.has_paused)
        pause_end(PAUSE_FOR_SHUTDOWN);
    pending.has_paused = false;
    clients_each(answer_if_waiting, NULL);
    pthread_mutex_unlock(&lock);
    return existed;
}

static void write_shutdown(struct info *info)
{
    int64_t left = pending.deadline - clock_monotonic_microseconds();
    if (pending.exists)
        info_gauge(info, "shutdown_in_milliseconds",
                   "How much longer the shutdown may wait for replicas.",
                   left > 0 ? left / 1000 : 0);
}
INFO_FIELDS(INFO_SERVER, write_shutdown)
