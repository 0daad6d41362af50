/* The message that tells a client to drop what it has cached. */
#pragma once

#include "server/clients/outbox.h"

/* With NULL for `keys`, everything is to be dropped. */
struct invalidation {
    const struct bytes *keys;
    size_t count;
};

struct push invalidation_push(const struct invalidation *invalidation);

/*
 * Sends it to the client with that id, or to where that client redirects. Nothing is sent if the
 * client has gone, does not track, or has any of the `exempt` modes.
 */
void invalidation_send(struct push *push, uint64_t id, uint32_t exempt);
