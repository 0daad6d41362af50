#include "server/clients/backlog.h"

#include <linux/sockios.h>
#include <sys/ioctl.h>

#include "server/base/clock.h"
#include "server/clients/limits.h"
#include "server/store/suspension.h"

enum {
    /* A backlog is sizeable from this, or from that share of the client's output limit. */
    SIZEABLE_BYTES = 1024 * 1024,
    SIZEABLE_SHARE = 4,

    /* In microseconds. */
    RETRY_DELAY = 2000,
    UPKEEP_DELAY = 50000,
    DEAF_AFTER = 1000000
};

static _Thread_local struct client *producer;
static _Thread_local bool has_removed_keys;

static bool is_sizeable(const struct client *reader, size_t bytes)
{
    size_t ceiling = limits_output_ceiling(reader);
    return bytes > SIZEABLE_BYTES || (ceiling && bytes > ceiling / SIZEABLE_SHARE);
}

/* Producers */

struct client *backlog_set_producer(struct client *client)
{
    struct client *replaced = producer;
    producer = client;
    has_removed_keys = false;
    return replaced;
}

/* An outbox that is not being collected soon becomes the fullest, so one is enough to wait for. */
static void throttle_for(const struct client *reader)
{
    if (client_is(producer, CLIENT_THROTTLED) &&
        producer->fullest_outbox.bytes >= reader->outbox.length)
        return;
    client_set_mode(producer, CLIENT_THROTTLED, true);
    producer->fullest_outbox.id = reader->id;
    producer->fullest_outbox.bytes = reader->outbox.length;
}

static void check_outbox(void *is_full, struct client *reader)
{
    *(bool *)is_full = !reader->is_killed && is_sizeable(reader, reader->outbox_bytes);
}

bool backlog_holds_back(struct client *client)
{
    bool is_full = false;
    clients_visit(client->fullest_outbox.id, check_outbox, &is_full);
    client_set_mode(client, CLIENT_THROTTLED, is_full);
    if (is_full) {
        client->is_waiting = true;
        client->resume_at = clock_monotonic_microseconds() + RETRY_DELAY;
    }
    return is_full;
}

void backlog_release(struct client *client)
{
    if (client_is(client, CLIENT_THROTTLED)) {
        client->is_waiting = false;
        client->resume_at = 0;
    }
}

/* Upkeep */

void backlog_note_removal(void)
{
    has_removed_keys = true;
}

/* The kernel's queue counts too, since a slow reader takes seconds to make room for a write. */
static bool is_still_reading(struct client *reader, size_t unsent, int64_t now)
{
    int queued;
    if (now - reader->backlog.measured_at >= UPKEEP_DELAY &&
        ioctl(reader->socket, SIOCOUTQ, &queued) == 0) {
        size_t bytes = unsent + (size_t)queued;
        if (!reader->backlog.measured_at || queued == 0 || bytes < reader->backlog.bytes)
            reader->backlog.shrank_at = now;
        reader->backlog.measured_at = now;
        reader->backlog.bytes = bytes;
    }
    return now - reader->backlog.shrank_at < DEAF_AFTER;
}

/* A few keys go at the end of each delay, and telling of those brings the next. */
static void defer_upkeep_for(struct client *reader, size_t unsent)
{
    int64_t now = clock_monotonic_microseconds();
    if (is_still_reading(reader, unsent, now))
        store_defer_upkeep(now + UPKEEP_DELAY);
}

void backlog_review(struct client *reader)
{
    size_t unsent = reader->output_bytes + reader->outbox.length;
    if (LIKELY(!is_sizeable(reader, unsent)) || reader->is_killed) {
        reader->backlog.measured_at = 0;
        return;
    }
    if (producer && is_sizeable(reader, reader->outbox.length))
        throttle_for(reader);
    if (has_removed_keys)
        defer_upkeep_for(reader, unsent);
}
