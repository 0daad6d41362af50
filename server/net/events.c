#include "server/net/events.h"

#include <event2/event.h>

#include "server/base/clock.h"
#include "server/net/connection.h"
#include "server/net/input.h"
#include "server/net/output.h"
#include "server/net/turns.h"

static void on_event(evutil_socket_t socket, short what, void *context)
{
    (void)socket;
    struct connection *connection = context;
    connection->is_readable |= (what & EV_READ) != 0;
    /* The kernel reports room only once there is a lot. Trying shows a slow reader's progress. */
    connection->awaits_room &= !(what & (EV_WRITE | EV_TIMEOUT));
    turns_give(connection);
}

bool events_open(struct connection *connection, struct event_base *base)
{
    int socket = connection->client.socket;
    connection->is_watched = true;
    connection->readable = event_new(base, socket, EV_READ | EV_PERSIST, on_event, connection);
    connection->writable = event_new(base, socket, EV_WRITE, on_event, connection);
    connection->timer = evtimer_new(base, on_event, connection);
    return connection->readable && connection->writable && connection->timer;
}

void events_close(struct connection *connection)
{
    struct event *events[] = {connection->readable, connection->writable, connection->timer};
    for (size_t i = 0; i < COUNT_OF(events); i++)
        if (events[i])
            event_free(events[i]);
    connection->is_watched = connection->awaits_input = connection->awaits_room = false;
}

/* Input that is watched and left unread would make the loop spin, unless it is busy anyway. */
static bool await_input(struct connection *connection)
{
    bool is_wanted = input_is_wanted(connection);
    if (LIKELY(is_wanted == connection->awaits_input) || connection_can_proceed(connection))
        return true;
    connection->awaits_input = is_wanted;
    return (is_wanted ? event_add(connection->readable, NULL) : event_del(connection->readable)) ==
           0;
}

static bool await_room(struct connection *connection)
{
    if (connection->awaits_room || !output_is_ready(connection))
        return true;
    connection->awaits_room = true;
    return event_add(connection->writable, NULL) == 0;
}

static bool await_time(struct connection *connection)
{
    int64_t resume_at = connection->client.resume_at,
            review_at = connection->backpressure.review_at;
    if (LIKELY(!resume_at && !review_at))
        return true;
    int64_t due_at = !review_at || (resume_at && resume_at < review_at) ? resume_at : review_at;
    int64_t now = clock_monotonic_microseconds(), delay = due_at > now ? due_at - now : 0;
    struct timeval interval = {delay / 1000000, delay % 1000000};
    return evtimer_add(connection->timer, &interval) == 0;
}

bool events_await(struct connection *connection)
{
    return await_input(connection) && await_room(connection) && await_time(connection);
}
