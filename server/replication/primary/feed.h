/* What a replica is sent, a little each turn: a snapshot if it needs one, and then the stream. */
#pragma once

#include "server/replication/primary/replicas.h"

/* All are for the client's owner. */

/* PSYNC, in a roaming transaction. `offset` is the last that it has. SYNC gives no `id`. */
void feed_begin(struct replica *replica, struct bytes id, int64_t offset);
/* Adds to the client's output, of which `unsent` bytes are left. Call it in each of its turns. */
void feed_replica(struct client *client, size_t unsent, bool has_spoken);
/* Whether another turn would add to it. */
bool feed_has_more(const struct client *client, size_t unsent);
