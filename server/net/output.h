/* The last step of a connection's turn: from the reply buffer, through TLS, to the socket. */
#pragma once

#include "server/net/transfer.h"

struct connection;

/* Whether it has anything that it may send. */
bool output_is_ready(const struct connection *connection);
/* Whether it has anything that it owes, even if it may not send it. */
bool output_is_pending(const struct connection *connection);
/* Returns whether there is a transfer to make. If so, output_end_write() takes the result. */
bool output_begin_write(struct connection *connection, struct transfer *transfer);
void output_end_write(struct connection *connection, ssize_t result);
/* Forgets the replies, if they can no longer be delivered. */
void output_discard_if_ended(struct connection *connection);
/* For a TLS connection that is about to close. */
void output_send_closing_notice(struct connection *connection);
