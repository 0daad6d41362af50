#include "server/replication/primary/pacing.h"

#include <poll.h>

#include "server/base/clock.h"
#include "server/clients/limits.h"
#include "server/replication/primary/replicas.h"

enum {
    /* A replica is far behind from this, or from that share of its output limit. */
    FAR_BYTES = 8 * 1024 * 1024,
    FAR_SHARE = 4,
    REVIEW_MICROSECONDS = 250
};

static _Atomic int64_t next_review_at; /* monotonic microseconds */

struct review {
    int64_t end; /* of the stream */
    bool finds_starved;
};

static bool is_far_behind(const struct replica *replica, int64_t end)
{
    int64_t fed = RELAXED_LOAD(replica->fed);
    if (fed < 0 || fed >= end)
        return false;
    size_t lag = (size_t)(end - fed), ceiling = limits_output_ceiling(replica->client);
    return lag > FAR_BYTES || (ceiling && lag > ceiling / FAR_SHARE);
}

/* The kernel is asked, since an owner that is busy has not seen the socket lately. */
static bool has_room(const struct client *client)
{
    struct pollfd socket = {client->socket, POLLOUT, 0};
    return poll(&socket, 1, 0) == 1 && socket.revents == POLLOUT;
}

static void check_replica(void *context, struct replica *replica)
{
    struct review *review = context;
    review->finds_starved |= is_far_behind(replica, review->end) && !replica->client->is_killed &&
                             has_room(replica->client);
}

void pacing_review(void)
{
    int64_t now = clock_monotonic_microseconds(), due_at = RELAXED_LOAD(next_review_at);
    if (now < due_at ||
        !atomic_compare_exchange_strong(&next_review_at, &due_at, now + REVIEW_MICROSECONDS))
        return;
    struct review review = {replication_offset(), false};
    if (replication_is(REPLICATION_PROPAGATES))
        replicas_each(check_replica, &review);
    replication_set_state(REPLICATION_OUTRUNS_FEED, review.finds_starved);
}
