/* Runs what a connection has read, and sees to its memory and its end. */
#pragma once

#include "server/net/connection.h"

/* For connections that have just read. */
void connections_prefetch(struct connection *const *connections, size_t count);
/* Runs as many as make a fair turn. */
void connection_run_requests(struct connection *connection);
/* Gives back the memory that the turn is done with. */
void connection_tidy(struct connection *connection);

bool connection_is_finished(const struct connection *connection);
/* Afterwards no other thread knows of it, and it can only be destroyed. */
void connection_end_session(struct connection *connection);
void connection_destroy(struct connection *connection);
