/* WATCH: keys whose change makes a client's next EXEC fail. */
#pragma once

#include "server/clients/client.h"
#include "server/store/key.h"

/* Needs the key's stripe. */
void watch_add(struct client *client, const struct key *key);
void watch_clear(struct client *client);

/* For EXEC: name the watched keys to the transaction, lock, and then ask. */
void watch_want_keys(const struct client *client);
bool watch_is_intact(struct client *client);

void watch_key_changed(const struct key *key);
/* Call before `db` is given the keys of `source`, or is emptied if that is `db` itself. */
void watch_database_changing(unsigned db, unsigned source);
