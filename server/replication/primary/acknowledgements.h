/* REPLCONF ACK, and the clients that WAIT for it. */
#pragma once

#include "server/replication/primary/replicas.h"

struct acknowledgement_wait {
    struct client *client;
    int64_t offset, replicas;
    LIST_ENTRY(acknowledgement_wait) link;
};

void acknowledgements_note(struct replica *replica, int64_t offset);
/* Has replicas answer as soon as they have the write that ends there, unless they have been asked.
 */
void acknowledgements_request(int64_t offset);
/* For a client that has just blocked. It is woken, as by a timeout, once enough have caught up. */
void acknowledgements_await(struct acknowledgement_wait *wait);
void acknowledgements_stop_waiting(struct acknowledgement_wait *wait);
