#include "server/clients/pause.h"

#include "server/base/clock.h"
#include "server/clients/server_modes.h"
#include "server/store/control.h"

/* Longer than this is as good as for ever, and would overflow in microseconds. */
#define LONGEST_PAUSE_MILLISECONDS (INT64_MAX / 4000)

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* for changing these two */
static _Atomic int64_t ends_at;                          /* in monotonic microseconds */
static _Atomic bool holds_reads;
static _Atomic size_t held_count;

static void set_locked(int64_t end, bool includes_reads)
{
    ends_at = end;
    holds_reads = includes_reads;
    store_suspend_upkeep(end);
    if (end)
        server_modes |= SERVER_PAUSED;
    else
        server_modes &= ~(uint32_t)SERVER_PAUSED;
}

static void end_if_over_locked(void)
{
    if (clock_monotonic_microseconds() >= ends_at)
        set_locked(0, false);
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
    if (!pause_is_on() || !(holds_reads || may_write))
        return false;
    int64_t end = ends_at;
    pause_hold_until(client, end ? end : 1); /* at once, if the pause has just ended */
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

void pause_for(int64_t milliseconds, bool includes_reads)
{
    if (milliseconds > LONGEST_PAUSE_MILLISECONDS)
        milliseconds = LONGEST_PAUSE_MILLISECONDS;
    int64_t end = clock_monotonic_microseconds() + milliseconds * 1000;
    pthread_mutex_lock(&lock);
    end_if_over_locked();
    set_locked(end > ends_at ? end : ends_at, includes_reads || holds_reads);
    pthread_mutex_unlock(&lock);
}

void pause_end(void)
{
    pthread_mutex_lock(&lock);
    set_locked(0, false);
    pthread_mutex_unlock(&lock);
    /* Every client, since one may have seen the pause and not yet have said that it waits. */
    clients_wake_all();
}
