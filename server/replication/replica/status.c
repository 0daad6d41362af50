#include "server/replication/replica/status.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>
#include <sys/eventfd.h>

#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/replication/stream/state.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct link_status status;
static _Atomic bool is_cancelled;
static int alarm_bell = -1;

struct link_status link_status(void)
{
    pthread_mutex_lock(&lock);
    struct link_status copy = status;
    pthread_mutex_unlock(&lock);
    return copy;
}

static void set_stage_locked(enum link_stage stage)
{
    if (status.stage == LINK_UP)
        status.down_since = clock_monotonic_microseconds();
    status.stage = stage;
    status.has_refused_snapshot &= stage != LINK_UP;
    status.snapshot_size = status.snapshot_received = status.unapplied = 0;
    replication_set_state(REPLICATION_LINK_IS_UP, stage == LINK_UP);
}

void status_set_primary(const struct primary_address *primary)
{
    pthread_mutex_lock(&lock);
    set_stage_locked(LINK_DOWN);
    /* Sentinel passes over a replica that has been cut off for long, and this one has not. */
    status.down_since = *status.primary.host ? status.down_since : 0;
    status.primary = *primary;
    status.has_refused_snapshot = false;
    is_cancelled = true;
    link_interrupt();
    pthread_mutex_unlock(&lock);
}

bool link_is_cancelled(void)
{
    return is_cancelled;
}

void link_interrupt(void)
{
    if (alarm_bell >= 0 && eventfd_write(alarm_bell, 1) != 0 && errno != EAGAIN)
        log_fatal("Cannot wake the link to the primary: %s", strerror(errno));
}

int link_open_alarm(void)
{
    return alarm_bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
}

bool status_begin_link(struct primary_address *primary)
{
    eventfd_t rings;
    pthread_mutex_lock(&lock);
    if (alarm_bell >= 0 && eventfd_read(alarm_bell, &rings) != 0 && errno != EAGAIN)
        log_fatal("Cannot read the link's alarm: %s", strerror(errno));
    *primary = status.primary;
    bool was_cancelled = atomic_exchange(&is_cancelled, false);
    pthread_mutex_unlock(&lock);
    return was_cancelled;
}

void status_set_stage(enum link_stage stage)
{
    pthread_mutex_lock(&lock);
    if (!is_cancelled)
        set_stage_locked(stage);
    pthread_mutex_unlock(&lock);
}

void status_note_input(void)
{
    pthread_mutex_lock(&lock);
    status.heard_at = clock_monotonic_microseconds();
    pthread_mutex_unlock(&lock);
}

void status_note_unapplied(int64_t unapplied)
{
    pthread_mutex_lock(&lock);
    status.unapplied = unapplied;
    pthread_mutex_unlock(&lock);
}

void status_note_snapshot(int64_t size, int64_t received)
{
    pthread_mutex_lock(&lock);
    status.snapshot_size = size;
    status.snapshot_received = received;
    pthread_mutex_unlock(&lock);
}

void status_note_refusal(void)
{
    pthread_mutex_lock(&lock);
    status.has_refused_snapshot = !is_cancelled;
    pthread_mutex_unlock(&lock);
}
