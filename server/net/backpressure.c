#include "server/net/backpressure.h"

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/log.h"
#include "server/config/settings.h"
#include "server/net/connection.h"
#include "server/net/input.h"
#include "server/net/output.h"
#include "server/stats/info.h"

enum {
    SMALLEST_ALLOWANCE = 32 * 1024 * 1024,
    MAXMEMORY_PER_ALLOWANCE = 20,
    /* A client with less than this unsent never waits, whatever the others have. */
    SMALL_BACKLOG = 64 * 1024,
    /* What has been sent is dropped once it is this much, and that share of what has not. */
    LEAST_SHED = 256 * 1024,
    SHED_SHARE = 8,
    /* A prompt reader makes room within this time, and so is spared a large buffer. */
    GRACE_MICROSECONDS = 10 * 1000,
    /* A stalled client may send one more step each time that it is looked at. */
    READ_AHEAD_STEP = 4 * 1024 * 1024,
    REVIEW_MICROSECONDS = 100 * 1000,
    DEADLOCK_MICROSECONDS = 3 * 1000 * 1000,
};

static struct {
    _Alignas(CACHE_LINE) _Atomic size_t backlog;
    _Atomic int64_t waiting_clients;
} totals;

static size_t allowance(void)
{
    size_t share = (size_t)RELAXED_LOAD(memory_settings.maxmemory) / MAXMEMORY_PER_ALLOWANCE;
    return share > SMALLEST_ALLOWANCE ? share : SMALLEST_ALLOWANCE;
}

static void set_backlog(struct backpressure *backpressure, size_t backlog)
{
    if (backlog != backpressure->backlog)
        totals.backlog += backlog - backpressure->backlog;
    backpressure->backlog = backlog;
}

static void set_awaits_allowance(struct backpressure *backpressure, bool awaits)
{
    if (awaits == backpressure->awaits_allowance)
        return;
    backpressure->awaits_allowance = awaits;
    totals.waiting_clients += awaits ? 1 : -1;
    if (awaits) {
        counter_add(COUNTER_ALLOWANCE_WAITS, 1);
        backpressure->stalled_since = 0;
    }
}

void backpressure_release(struct backpressure *backpressure)
{
    set_backlog(backpressure, 0);
    set_awaits_allowance(backpressure, false);
}

/* Any other wait is over in a moment, whatever the client does. */
static bool may_wait_long(const struct connection *connection)
{
    const struct client *client = &connection->client;
    return connection->backpressure.awaits_allowance || client->waiter ||
           client_is(client, CLIENT_HELD_BACK);
}

/* It cannot send more, and neither reads nor has a wait that will end by itself. */
static bool is_deadlocked(const struct connection *connection, int64_t stalled_for)
{
    return stalled_for >= DEADLOCK_MICROSECONDS && input_is_full(connection) &&
           !connection->client.resume_at && !connection->output_has_ended;
}

static void review_input(struct connection *connection, int64_t now)
{
    struct backpressure *backpressure = &connection->backpressure;
    int64_t stalled_for = now - backpressure->stalled_since;
    backpressure->read_ahead = (size_t)(1 + stalled_for / REVIEW_MICROSECONDS) * READ_AHEAD_STEP;
    if (backpressure->awaits_allowance ||
        (!connection->input_has_ended && !input_is_wanted(connection)))
        backpressure->review_at = now + REVIEW_MICROSECONDS;

    if (is_deadlocked(connection, stalled_for)) {
        counter_add(COUNTER_INPUT_LIMIT_CLOSES, 1);
        log_warning("Closing the client at %s: its waiting requests have filled "
                    "client-query-buffer-limit.",
                    connection->client.address);
        connection_hang_up(connection);
        backpressure->review_at = now;
    }
}

/*
 * What has been sent stays in the buffer until it is half of it, which would double the cost of the
 * allowance. A reply far beyond the allowance is left alone, since it takes long to move.
 */
static void shed_sent_replies(struct connection *connection, size_t unsent)
{
    size_t sent = connection->output_sent;
    if (sent < LEAST_SHED || sent < unsent / SHED_SHARE || totals.backlog < allowance() / 2 ||
        unsent > 2 * allowance())
        return;
    buffer_discard(&connection->client.reply.buffer, sent);
    buffer_return_spare_pages(&connection->client.reply.buffer);
    connection->output_sent = 0;
}

void backpressure_review(struct connection *connection)
{
    struct backpressure *backpressure = &connection->backpressure;
    /* For as long as it does not take its last replies, it can be seen and killed. */
    if (UNLIKELY(connection->client.closes_after_reply) && output_is_pending(connection))
        client_set_departing(&connection->client, false);
    /* A replica's requests add nothing to its output, and WAIT needs them at once. */
    size_t unsent =
        client_is(&connection->client, CLIENT_IS_REPLICA) ? 0 : connection_unsent(connection);
    set_backlog(backpressure, unsent);
    bool is_behind = unsent >= SMALL_BACKLOG;
    bool lacks_allowance = is_behind && totals.backlog > allowance();
    set_awaits_allowance(backpressure, lacks_allowance && connection->has_requests);
    if (LIKELY(!is_behind && !(connection->client.is_waiting && connection->has_requests))) {
        *backpressure = (struct backpressure){.backlog = unsent};
        return;
    }

    if (is_behind)
        shed_sent_replies(connection, unsent);
    int64_t now = clock_monotonic_microseconds();
    if (!backpressure->stalled_since)
        backpressure->stalled_since = now;
    int64_t grace_ends_at = backpressure->stalled_since + GRACE_MICROSECONDS;
    bool has_grace = is_behind && now < grace_ends_at;
    backpressure->holds_requests = lacks_allowance || has_grace;
    backpressure->review_at = has_grace && connection->has_requests ? grace_ends_at : 0;
    backpressure->read_ahead = 0;
    if (may_wait_long(connection))
        review_input(connection, now);
}

static void write_allowance(struct info *info)
{
    info_gauge(info, "reply_allowance", "Bytes of unsent replies that all clients may hold.",
               (int64_t)allowance());
    info_gauge(info, "reply_allowance_used", "Bytes of replies not yet sent.",
               (int64_t)totals.backlog);
    info_gauge(info, "reply_allowance_waiting_clients",
               "Clients that wait until they read their replies.", totals.waiting_clients);
}
INFO_FIELDS(INFO_CLIENTS, write_allowance)

static void write_waits(struct info *info)
{
    info_counter(info, "reply_allowance_waits",
                 "Times a client had to wait until it read its replies.",
                 counter_total(COUNTER_ALLOWANCE_WAITS));
}
INFO_FIELDS(INFO_STATS, write_waits)
