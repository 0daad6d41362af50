/* Becoming a replica, and a primary again. */
#pragma once

#include "protocol/buffer.h"
#include "server/replication/replica/status.h"

/* For config_on_load(): whether the primary in `replicaof` could be followed. */
bool role_check(struct buffer *error);
/* Takes the role that `replicaof` gives. Call before threads start. */
void role_init(void);

/*
 * These two need a roaming transaction, and no load under way. They wait for nothing, since
 * Sentinel sends REPLICAOF inside MULTI: the follower's thread does the rest afterwards.
 */
void role_become_replica(const struct primary_address *primary);
void role_become_primary(void);

/* For any thread: whether this is a replica that holds no primary's data set, old or new. */
bool role_awaits_data(void);

/* Returns false if the text could be no host's name. */
bool primary_address_of(struct bytes host, int64_t port, struct primary_address *primary);
