/* What a connection waits for between turns: input, room to write, or a time. */
#pragma once

#include <stdbool.h>

struct connection;
struct event_base;

/* These two return false if libevent refused. */
bool events_open(struct connection *connection, struct event_base *base);
/* For the end of each turn. */
bool events_await(struct connection *connection);
/* Afterwards they may be opened again, in another loop. */
void events_close(struct connection *connection);
