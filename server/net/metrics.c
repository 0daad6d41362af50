#include "server/net/metrics.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/event.h>
#include <event2/http.h>
#include <event2/listener.h>

#include "server/access/users.h"
#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/clients/address.h"
#include "server/config/config.h"
#include "server/config/monitoring_settings.h"
#include "server/net/binding.h"
#include "server/net/scrapers.h"
#include "server/replication/replica/role.h"
#include "server/snapshot/condition.h"
#include "server/stats/prometheus.h"
#include "server/store/txn.h"

enum {
    HTTP_FORBIDDEN = 403,
    MAX_HEADERS_SIZE = 8192,
    TIMEOUT_SECONDS = 10
};

static struct evhttp *http;

static bool is_local(struct evhttp_request *request)
{
    const struct sockaddr *peer =
        evhttp_connection_get_addr(evhttp_request_get_connection(request));
    return peer && address_is_loopback(peer);
}

static void respond(struct evhttp_request *request, int status, const char *content_type,
                    struct bytes body)
{
    /* libevent 2.1 would send a body even in answer to HEAD. */
    size_t length = evhttp_request_get_command(request) == EVHTTP_REQ_HEAD ? 0 : body.length;
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    if (evhttp_add_header(headers, "Content-Type", content_type) != 0 ||
        evbuffer_add(evhttp_request_get_output_buffer(request), body.data, length) != 0)
        evhttp_send_error(request, HTTP_INTERNAL, "Out of memory");
    else
        evhttp_send_reply(request, status, NULL, NULL);
}

static void on_scrape(struct evhttp_request *request, void *context)
{
    (void)context;
    if (users_are_protected_from(is_local(request))) {
        evhttp_send_error(request, HTTP_FORBIDDEN, "This server is in protected mode");
        return;
    }
    struct buffer text = {0};
    txn_begin_batch();
    prometheus_render(&text);
    txn_end_batch();
    if (text.failed)
        evhttp_send_error(request, HTTP_INTERNAL, "Out of memory");
    else
        respond(request, HTTP_OK, PROMETHEUS_CONTENT_TYPE, buffer_bytes(&text));
    buffer_release(&text);
}

/* Protected mode does not cover this: probes come from outside a container, and learn one bit. */
static void on_probe(struct evhttp_request *request, void *context)
{
    (void)context;
    if (snapshot_condition == SNAPSHOT_LOADING)
        respond(request, HTTP_SERVUNAVAIL, "text/plain", bytes_of("loading\n"));
    else if (role_awaits_data() || link_status().has_refused_snapshot)
        respond(request, HTTP_SERVUNAVAIL, "text/plain", bytes_of("awaiting a full sync\n"));
    else
        respond(request, HTTP_OK, "text/plain", bytes_of("ready\n"));
}

static void resume_accepting(evutil_socket_t unused, short what, void *listener)
{
    (void)unused, (void)what;
    evconnlistener_enable(listener);
}

/* With no descriptors left, the socket would stay ready and the loop would spin. */
static void on_accept_error(struct evconnlistener *listener, void *context)
{
    (void)context;
    log_warning("Cannot accept a connection on metrics-port: %s", strerror(errno));
    if (event_base_once(evconnlistener_get_base(listener), -1, EV_TIMEOUT, resume_accepting,
                        listener, &(struct timeval){.tv_sec = 1}) == 0)
        evconnlistener_disable(listener);
}

/* These sockets cannot move, and must not stay on an address that `bind` has given up. */
static const char *pin_addresses(void)
{
    static char *first;
    struct buffer now = {0};
    config_format("bind", &now);
    if (!first)
        first = memory_duplicate(buffer_bytes(&now));
    bool is_same = bytes_equal(buffer_bytes(&now), bytes_of(first));
    buffer_release(&now);
    return is_same ? NULL : "with metrics-port set, a change to bind needs a restart";
}

void metrics_open(struct event_base *base)
{
    if (!monitoring_settings.metrics_port)
        return;
    struct binding binding = {0};
    const char *problem =
        binding_open_port(&binding, monitoring_settings.metrics_port, " for metrics");
    if (problem)
        log_fatal("%s", problem);
    if (!(http = evhttp_new(base)) || evhttp_set_cb(http, "/metrics", on_scrape, NULL) != 0 ||
        evhttp_set_cb(http, "/health", on_probe, NULL) != 0)
        log_fatal("Cannot start the HTTP server.");
    evhttp_set_allowed_methods(http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
    evhttp_set_max_headers_size(http, MAX_HEADERS_SIZE);
    evhttp_set_max_body_size(http, 0);
    evhttp_set_timeout(http, TIMEOUT_SECONDS);
    scrapers_limit(http);

    for (size_t i = 0; i < binding.count; i++) {
        struct evhttp_bound_socket *bound =
            evhttp_accept_socket_with_handle(http, binding.sockets[i]);
        if (!bound)
            log_fatal("Cannot watch metrics-port.");
        evconnlistener_set_error_cb(evhttp_bound_socket_get_listener(bound), on_accept_error);
    }
    pin_addresses();
    config_watch("bind", pin_addresses);
}

void metrics_close(void)
{
    if (http)
        evhttp_free(http);
}
