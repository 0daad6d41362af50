#include "server/net/scrapers.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/http.h>
#include <sys/socket.h>

#include "server/base/log.h"
#include "server/net/binding.h"

enum {
    MAX_SCRAPERS = 64,
    MAX_UNREAD_INPUT = 32 * 1024,
    /* libevent holds one response at a time. This bounds those that the kernel holds. */
    SEND_BUFFER_SIZE = 64 * 1024
};

static struct evhttp_connection *scrapers[MAX_SCRAPERS]; /* oldest first */
static size_t scraper_count;

static void forget(struct evhttp_connection *scraper, void *context)
{
    (void)context;
    size_t kept = 0;
    for (size_t i = 0; i < scraper_count; i++)
        if (scrapers[i] != scraper)
            scrapers[kept++] = scrapers[i];
    scraper_count = kept;
}

/* The oldest makes way, so that connections which only linger cannot keep a scrape out. */
static void remember(struct evhttp_connection *scraper)
{
    if (scraper_count == MAX_SCRAPERS) {
        struct evhttp_connection *oldest = scrapers[0];
        log_verbose("Closing the oldest client of metrics-port: there are too many.");
        forget(oldest, NULL);
        evhttp_connection_free(oldest);
    }
    scrapers[scraper_count++] = scraper;
    evhttp_connection_set_closecb(scraper, forget, NULL);
}

/* libevent goes on reading while a response waits to be sent. */
static void on_input(struct evbuffer *input, const struct evbuffer_cb_info *change, void *stream)
{
    if (change->n_added == 0 || evbuffer_get_length(input) <= MAX_UNREAD_INPUT)
        return;
    log_verbose("Closing a client of metrics-port: it sends more than it reads.");
    bufferevent_trigger_event(stream, BEV_EVENT_READING | BEV_EVENT_EOF, BEV_TRIG_DEFER_CALLBACKS);
}

/* libevent 2.1 announces no new connection, but has by now made it the context of its stream. */
static void on_accepted(evutil_socket_t unused, short what, void *stream)
{
    (void)unused, (void)what;
    void *scraper;
    bufferevent_getcb(stream, NULL, NULL, NULL, &scraper);
    if (scraper) {
        if (socket_set_option(bufferevent_getfd(stream), SOL_SOCKET, SO_SNDBUF, SEND_BUFFER_SIZE) &&
            evbuffer_add_cb(bufferevent_get_input(stream), on_input, stream))
            remember(scraper);
        else
            evhttp_connection_free(scraper);
    }
    bufferevent_decref(stream);
}

static struct bufferevent *create_stream(struct event_base *base, void *context)
{
    (void)context;
    struct bufferevent *stream = bufferevent_socket_new(base, -1, 0);
    if (stream && event_base_once(base, -1, EV_TIMEOUT, on_accepted, stream, NULL) == 0)
        bufferevent_incref(stream);
    return stream;
}

void scrapers_limit(struct evhttp *http)
{
    evhttp_set_bevcb(http, create_stream, NULL);
}
