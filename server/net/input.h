/* The first step of a connection's turn: from the socket, through TLS, to the input buffer. */
#pragma once

#include "server/net/transfer.h"

struct connection;

/* Not while it holds requests that could run, so that TCP slows a sender who is ahead. */
bool input_is_wanted(const struct connection *connection);
/* Returns whether there is a transfer to make. If so, input_end_read() takes the result. */
bool input_begin_read(struct connection *connection, struct transfer *transfer);
void input_end_read(struct connection *connection, ssize_t result);

/* For when its requests have run. Drops a client whose unfinished work is over the limit. */
void input_check(struct connection *connection);
/* Whether it holds all that client-query-buffer-limit allows. */
bool input_is_full(const struct connection *connection);
