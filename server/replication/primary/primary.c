#include "server/replication/primary/primary.h"

#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/clients/pause.h"
#include "server/config/config.h"
#include "server/config/replication_settings.h"
#include "server/replication/primary/full_sync.h"
#include "server/replication/primary/pacing.h"
#include "server/replication/primary/replicas.h"
#include "server/replication/stream/propagation.h"
#include "server/store/txn.h"

static int64_t pinged_at, used_at; /* in monotonic microseconds */

static const char *review_replicas(void)
{
    replicas_review();
    return NULL;
}

static const char *resize_backlog(void)
{
    repl_backlog_trim();
    return NULL;
}

static void spread_news(void)
{
    replicas_wake();
    pacing_review();
}

void primary_init(void)
{
    pinged_at = used_at = clock_monotonic_microseconds();
    repl_backlog_on_news = spread_news;
    config_watch("min-replicas-to-write", review_replicas);
    config_watch("min-replicas-max-lag", review_replicas);
    config_watch("repl-backlog-size", resize_backlog);
    replicas_review();
}

static bool backlog_is_unused(void)
{
    return propagation_is_on() && replicas_count() == 0;
}

/* Writes then cost what they do on a server that has never had a replica. */
static void close_unused_backlog(void)
{
    txn_begin_batch();
    if (txn_lock_and_roam()) {
        if (backlog_is_unused()) {
            log_notice("The replication backlog is freed, after repl-backlog-ttl with no replica.");
            repl_backlog_close();
        }
        txn_end();
    }
    txn_end_batch();
}

/* Whoever pauses is waiting for the offsets to meet, so a ping then goes only to save the link. */
static int64_t seconds_between_pings(void)
{
    int64_t usual = replication_settings.ping_period, longest = replication_settings.timeout / 2;
    return pause_is_on() && longest > usual ? longest : usual;
}

void primary_tick(void)
{
    int64_t now = clock_monotonic_microseconds(), ttl = replication_settings.backlog_ttl;
    full_sync_tick();
    replicas_review();

    if (replicas_count() == 0) {
        pinged_at = now;
    } else if ((now - pinged_at) / 1000000 >= seconds_between_pings()) {
        repl_backlog_append_signal(bytes_of("*1\r\n$4\r\nPING\r\n"));
        pinged_at = now;
    }
    if (!backlog_is_unused())
        used_at = now;
    else if (ttl && (now - used_at) / 1000000 >= ttl)
        close_unused_backlog();
}

void primary_stop(void)
{
    full_sync_cancel();
}
