/*
 * BCAST: clients that hear of every change to keys with some prefix. A thread gathers its changes
 * and sends them together, before it sends any reply.
 */
#pragma once

#include "server/clients/client.h"
#include "server/store/key.h"

/* For the client's owner. */
void broadcast_add_prefix(struct client *client, struct bytes prefix);
void broadcast_remove_prefixes(struct client *client);
/* Another of its prefixes that begins this one, or that this one begins. NULL data if none. */
struct bytes broadcast_find_overlap(const struct client *client, struct bytes prefix);
void broadcast_reply_prefixes(const struct client *client, struct reply *reply);

bool prefixes_overlap(struct bytes a, struct bytes b);

/* `writer` is a client's id, or 0. */
void broadcast_note_change(const struct key *key, uint64_t writer);
/* Call after each batch, or other work that may have changed keys. Inside a unit it waits. */
void broadcast_send_changes(void);
