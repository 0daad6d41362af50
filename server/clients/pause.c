#include "server/clients/pause.h"

#include "server/base/clock.h"
#include "server/clients/server_modes.h"
#include "server/stats/info.h"
#include "server/store/control.h"

/* Longer than this is as good as for ever, and would overflow in microseconds. */
#define LONGEST_PAUSE_MILLISECONDS (INT64_MAX / 4000)

/* Times are in monotonic microseconds, and 0 stands for no pause. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* for changing these three */
static _Atomic int64_t ends_for[PAUSE_REASON_COUNT];
static _Atomic int64_t ends_at; /* the latest of those */
static _Atomic int64_t reads_resume_at;
static _Atomic size_t held_count;

static enum pause_reason longest_reason(void)
{
    enum pause_reason longest = 0;
    for (enum pause_reason reason = 0; reason < PAUSE_REASON_COUNT; reason++)
        longest = ends_for[reason] > ends_for[longest] ? reason : longest;
    return longest;
}

static void set_locked(enum pause_reason reason, int64_t end)
{
    ends_for[reason] = end;
    if (reason == PAUSE_FOR_CLIENT && !end)
        reads_resume_at = 0;
    ends_at = ends_for[longest_reason()];
    store_suspend_upkeep(ends_at);
    if (ends_at)
        server_modes |= SERVER_PAUSED;
    else
        server_modes &= ~(uint32_t)SERVER_PAUSED;
}

static void end_if_over_locked(void)
{
    if (clock_monotonic_microseconds() >= ends_for[PAUSE_FOR_CLIENT])
        set_locked(PAUSE_FOR_CLIENT, 0);
}

bool pause_is_on(void)
{
    if (!(server_modes & SERVER_PAUSED))
        return false;
    if (clock_monotonic_microseconds() < ends_at)
        return true;
    pthread_mutex_lock(&lock);
    end_if_over_locked();
    pthread_mutex_unlock(&lock);
    return server_modes & SERVER_PAUSED;
}

void pause_hold_until(struct client *client, int64_t time)
{
    client_set_mode(client, CLIENT_HELD_BACK, true);
    client->is_waiting = true;
    client->resume_at = time;
    held_count++;
}

bool pause_holds_back(struct client *client, bool may_write)
{
    int64_t end = may_write ? ends_at : reads_resume_at;
    if (end <= clock_monotonic_microseconds())
        return false;
    pause_hold_until(client, end);
    return true;
}

void pause_release(struct client *client)
{
    if (!client_is(client, CLIENT_HELD_BACK))
        return;
    client_set_mode(client, CLIENT_HELD_BACK, false);
    client->is_waiting = false;
    client->resume_at = 0;
    held_count--;
}

size_t pause_held_client_count(void)
{
    return held_count;
}

static int64_t end_after(int64_t milliseconds)
{
    if (milliseconds > LONGEST_PAUSE_MILLISECONDS)
        milliseconds = LONGEST_PAUSE_MILLISECONDS;
    return clock_monotonic_microseconds() + milliseconds * 1000;
}

void pause_for(int64_t milliseconds, bool includes_reads)
{
    int64_t end = end_after(milliseconds);
    pthread_mutex_lock(&lock);
    end_if_over_locked();
    end = end > ends_for[PAUSE_FOR_CLIENT] ? end : ends_for[PAUSE_FOR_CLIENT];
    if (includes_reads || reads_resume_at)
        reads_resume_at = end;
    set_locked(PAUSE_FOR_CLIENT, end);
    pthread_mutex_unlock(&lock);
}

void pause_writes(enum pause_reason reason)
{
    pthread_mutex_lock(&lock);
    set_locked(reason, end_after(LONGEST_PAUSE_MILLISECONDS));
    pthread_mutex_unlock(&lock);
}

void pause_end(enum pause_reason reason)
{
    pthread_mutex_lock(&lock);
    set_locked(reason, 0);
    pthread_mutex_unlock(&lock);
    /* Every client, since one may have seen the pause and not yet have said that it waits. */
    clients_wake_all();
}

static void write_pause(struct info *info)
{
    static const char *const reasons[] = {[PAUSE_FOR_CLIENT] = "client_pause",
                                          [PAUSE_FOR_SHUTDOWN] = "shutdown_in_progress",
                                          [PAUSE_FOR_FAILOVER] = "failover_in_progress"};
    int64_t now = clock_monotonic_microseconds();
    bool holds_reads = reads_resume_at > now;
    enum pause_reason reason = holds_reads ? PAUSE_FOR_CLIENT : longest_reason();
    int64_t left = ends_for[reason] - now;
    info_text(info, "paused_reason", "Why clients are paused, or none.", "%s",
              left > 0 ? reasons[reason] : "none");
    info_text(info, "paused_actions", "What is paused: all, write or none.", "%s",
              holds_reads ? "all"
              : left > 0  ? "write"
                          : "none");
    info_gauge(info, "paused_timeout_milliseconds", "How much longer the pause may last.",
               left > 0 ? (left + 999) / 1000 : 0);
}
INFO_FIELDS(INFO_CLIENTS, write_pause)
