/*
 * Keeps a worker's replicas fed. One turn in each round is a writer's share, and a replica must be
 * sent what all the writers wrote. So it is also fed between their turns, until its socket is full.
 */
#pragma once

struct connection;

/* For a replica's connection, while this thread owns it. Either may be repeated. */
void relay_add(struct connection *connection);
void relay_remove(struct connection *connection);

/* Call after running any connection's requests. */
void relay_keep_up(void);
