/* What a replica is sent, a little at a time: a snapshot if it needs one, and then the stream. */
#pragma once

#include "server/replication/primary/replicas.h"

/* All are for the client's owner. */

/* PSYNC, in a roaming transaction. `offset` is the last that it has. SYNC gives no `id`. */
void feed_begin(struct replica *replica, struct bytes id, int64_t offset);
/* Drops it if it has timed out. Call both of these in each of its turns, with what is left unsent.
 */
void feed_review(struct client *client, size_t unsent, bool has_spoken);
/* Adds to the client's output. */
void feed_replica(struct client *client, size_t unsent);
/* Whether another turn would add to it. */
bool feed_has_more(const struct client *client, size_t unsent);
