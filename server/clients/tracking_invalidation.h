/* The message that tells a client to drop what it has cached. */
#pragma once

#include "server/clients/announcements.h"

/*
 * Each of these goes to the client with that id, or to where that client redirects. Nothing is sent
 * if the client has gone, or no longer tracks in that way.
 */

/* Of a key that it has read. If `is_own_change`, NOLOOP spares it. */
struct announcement invalidation_of_key(uint64_t id, struct bytes name, bool is_own_change);
struct announcement invalidation_of_everything(uint64_t id);

/* Of keys with a prefix that it listens to. Its listeners share an encoding. */
struct invalidation {
    const struct bytes *keys;
    size_t count;
};

struct push invalidation_push(const struct invalidation *invalidation);
/* Under the lock on announcements. With no `delivery`, it is sent at once. */
void invalidation_broadcast(uint64_t id, struct push *push, struct delivery *delivery);
