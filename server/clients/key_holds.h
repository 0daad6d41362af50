/*
 * Keys that MIGRATE is moving. Requests that would write one wait, as under CLIENT PAUSE. It is no
 * lock: a write that was under way, or that does not name its key, still gets through.
 */
#pragma once

#include "server/clients/client.h"
#include "server/store/key.h"

void key_hold(const struct key *key);
void key_release(const struct key *key);
/* Call after releasing some. */
void key_holds_wake_clients(void);

/* Whether the key is held. If so, the client will be woken when that may have changed. */
bool key_holds_back(const struct key *key, const struct client *client);
