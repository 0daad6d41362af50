/* Replies that a client did not ask for, which any thread may send it. */
#pragma once

#include "server/clients/client.h"

/* A message for many clients. It is encoded at most once for each protocol. */
struct push {
    void (*encode)(struct reply *reply, const void *content);
    const void *content;
    struct reply encodings[2];
};

void push_release(struct push *push);

/* For any thread that has the client from a list which session_close() takes it off. */

/* Queues encoded replies, which the client gets in order, between its own. */
void outbox_send(struct client *client, struct bytes replies);
/* The same, in the client's protocol. RESP2 can carry a push only while it is subscribed. */
void outbox_push(struct client *client, struct push *push);

/* For the owner. */

void outbox_collect(struct client *client);
/* Has what the outbox holds so far arrive before the reply to the present request... */
void outbox_put_first(struct client *client);
/* ...which began at `mark`, and is now complete. */
void outbox_insert_earlier(struct client *client, size_t mark);
