/* The threads that serve clients, each with an event loop and connections of its own. */
#pragma once

#include <stddef.h>

struct connection;

void workers_start(size_t count);
/* Closes every connection and waits for the threads to end. */
void workers_stop(void);

/* For the main thread. Gives the connection to the next worker in turn. */
void workers_adopt(struct connection *connection);
