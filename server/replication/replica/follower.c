#include "server/replication/replica/follower.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <semaphore.h>
#include <stdio.h>

#include "protocol/number.h"
#include "server/base/clock.h"
#include "server/base/lifecycle.h"
#include "server/base/log.h"
#include "server/base/thread.h"
#include "server/clients/address.h"
#include "server/clients/pause.h"
#include "server/config/replication_settings.h"
#include "server/engine/session.h"
#include "server/engine/upkeep.h"
#include "server/replication/replica/apply.h"
#include "server/replication/replica/handshake.h"
#include "server/replication/replica/resync.h"
#include "server/replication/stream/propagation.h"
#include "server/stats/command_stats.h"
#include "server/store/control.h"

enum {
    ACKNOWLEDGEMENT_MICROSECONDS = 1000 * 1000,
    /* The wait before the next try doubles with each that fails, within these. */
    FIRST_RETRY_MILLISECONDS = 100,
    LONGEST_RETRY_MILLISECONDS = 1000,
    /* Each try then costs the primary a fork. */
    LONGEST_RETRY_AFTER_RUBBISH = 60 * 1000
};

static pthread_t thread;
static sem_t released;
static int alarm_bell;

/* The stream */

static bool acknowledge(struct uplink *link)
{
    char offset[INTEGER_TEXT_SIZE];
    snprintf(offset, sizeof offset, "%" PRId64, replication_offset());
    /* If it has just been promoted, that offset may count writes of its own. */
    return uplink_goes_on(link) && UPLINK_SEND(link, "REPLCONF", "ACK", offset);
}

/* CLIENT PAUSE roams too, so only a look from inside can tell that none has been answered. */
static bool roam_unless_paused(struct uplink *link)
{
    if (!uplink_try_roaming(link))
        return false;
    if (!pause_is_on())
        return true;
    uplink_end_roaming();
    return false;
}

/* Returns whether there is more to run. */
static bool apply_unless_held_up(struct uplink *link, struct applier *applier)
{
    if (!roam_unless_paused(link)) {
        uplink_stand_by(link);
        return true;
    }
    RELAXED_STORE(link->client.active_at, clock_now());
    bool has_more = apply_some(link, applier);
    uplink_end_roaming();
    status_note_unapplied((int64_t)uplink_input(link).length);
    return has_more;
}

/* Returns whether any came. */
static bool await_input(struct uplink *link)
{
    size_t length = uplink_input(link).length;
    if (uplink_receive(link) && uplink_input(link).length > length)
        return true;
    /* This frees what the thread would otherwise keep until the next write. */
    upkeep_run();
    return false;
}

static void run_stream(struct uplink *link, int db)
{
    struct applier applier = {.db = db, .owes_acknowledgement = true};
    int64_t acknowledged_at = 0;
    for (bool has_more = true; uplink_goes_on(link);) {
        int64_t now = clock_monotonic_microseconds();
        if (applier.owes_acknowledgement || now - acknowledged_at >= ACKNOWLEDGEMENT_MICROSECONDS) {
            acknowledge(link);
            acknowledged_at = now;
            applier.owes_acknowledgement = false;
        }
        if (has_more || await_input(link))
            has_more = apply_unless_held_up(link, &applier);
    }
}

/* A link */

static void wake(struct client *client)
{
    if (client->is_killed)
        link_interrupt();
}

static void open_client(struct uplink *link, int db)
{
    struct client *client = &link->client;
    client->socket = link->socket.socket;
    client->is_tls = link->socket.tls;
    client->wake = wake;
    client->db = db == NO_DATABASE ? 0 : (unsigned)db;
    address_describe(client);
    client_set_mode(client, CLIENT_IS_PRIMARY, true);
    session_open(client);
}

static bool resync_partially(struct uplink *link, const struct repl_position *start)
{
    if (!uplink_roam(link))
        return false;
    if (strcmp(start->id, repl_backlog_status().end.id) != 0)
        repl_backlog_branch(start->id);
    uplink_end_roaming();
    return true;
}

void follower_follow(struct uplink *link)
{
    struct repl_position start;
    bool needs_snapshot;
    link->heard_at = clock_monotonic_microseconds();
    status_set_stage(LINK_SHAKING_HANDS);
    if (!handshake(link, &start, &needs_snapshot))
        return;
    if (needs_snapshot)
        status_set_stage(LINK_SYNCING);
    clock_thread_expires_nothing = true;
    if (needs_snapshot ? resync_fully(link, &start) : resync_partially(link, &start)) {
        log_notice("Following the primary %s:%d from offset %" PRId64 ", after a %s sync.",
                   link->primary.host, link->primary.port, start.offset,
                   needs_snapshot ? "full" : "partial");
        open_client(link, start.db);
        status_set_stage(LINK_UP);
        run_stream(link, start.db);
        status_set_stage(LINK_DOWN);
        session_close(&link->client);
    }
    clock_thread_expires_nothing = false;
}

/* The thread */

struct attempts {
    int delay; /* milliseconds */
    char failure[OUTBOUND_FAILURE_SIZE];
};

/* A primary that stays away for the same reason is logged once. */
static void note_failure(struct attempts *attempts, const struct uplink *link)
{
    bool was_up = link->client.id;
    if (was_up || strcmp(attempts->failure, link->socket.failure) != 0)
        log_warning("%s the primary %s:%d: %s.", was_up ? "Lost" : "Cannot follow",
                    link->primary.host, link->primary.port, link->socket.failure);
    memcpy(attempts->failure, link->socket.failure, sizeof attempts->failure);

    int longest = link->was_sent_rubbish ? LONGEST_RETRY_AFTER_RUBBISH : LONGEST_RETRY_MILLISECONDS;
    if (!attempts->delay || (was_up && !link->was_sent_rubbish))
        attempts->delay = FIRST_RETRY_MILLISECONDS;
    else
        attempts->delay = attempts->delay < longest / 2 ? 2 * attempts->delay : longest;
}

static void try_link(const struct primary_address *primary, struct attempts *attempts)
{
    struct uplink link = {OUTBOUND_UNCONNECTED(alarm_bell), .primary = *primary};
    status_set_stage(LINK_CONNECTING);
    if (outbound_connect(&link.socket, primary->host, primary->port, replication_settings.uses_tls,
                         replication_settings.timeout * 1000))
        follower_follow(&link);
    status_set_stage(LINK_DOWN);
    if (!link_is_cancelled() && !lifecycle_is_stopping())
        note_failure(attempts, &link);
    outbound_close(&link.socket);
    buffer_release(&link.input);
    upkeep_run();
}

static void *run_follower(void *unused)
{
    (void)unused;
    store_attach_thread();
    command_stats_attach_thread();
    while (sem_wait(&released) != 0)
        continue;

    struct attempts attempts = {0};
    for (;;) {
        struct primary_address primary;
        if (status_begin_link(&primary))
            attempts = (struct attempts){0};
        if (lifecycle_is_stopping())
            break;
        if (*primary.host)
            try_link(&primary, &attempts);
        /* However the wait ends, the loop looks again. */
        poll(&(struct pollfd){alarm_bell, POLLIN, 0}, 1, *primary.host ? attempts.delay : -1);
    }
    propagation_release_thread();
    store_detach_thread();
    return NULL;
}

void follower_start(void)
{
    sem_init(&released, 0, 0);
    if ((alarm_bell = link_open_alarm()) < 0 ||
        !thread_start(&thread, "follower", run_follower, NULL))
        log_fatal("Cannot start the thread for replication: %s", strerror(errno));
}

void follower_release(void)
{
    sem_post(&released);
}

void follower_stop(void)
{
    follower_release();
    link_interrupt();
    pthread_join(thread, NULL);
}
