/* A bit of everything that a server does, a round at a time. Any error fails the case. */
#pragma once

#include "tests/support/server.h"

/* The flags that the server needs. */
#define WORKLOAD_FLAGS "--maxmemory 3mb --script-memory-limit 2mb --tracking-table-max-keys 1000"

void workload_run_round(const struct server *server, struct link *control);
/* Closes its connections, and puts the configuration back. */
void workload_rest(struct link *control);
