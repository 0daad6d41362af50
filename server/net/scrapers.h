/* Bounds on the clients of metrics-port, for which libevent's HTTP server has none. */
#pragma once

struct evhttp;

void scrapers_limit(struct evhttp *http);
