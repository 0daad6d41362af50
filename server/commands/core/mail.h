/* Replies that a client did not ask for, which any thread may send it. */
#pragma once

#include "protocol/reply.h"

struct client;

/* A message for many clients. It is encoded at most once for each protocol. */
struct push {
    void (*encode)(struct reply *reply, const void *content);
    const void *content;
    struct reply encodings[2];
};

void push_release(struct push *push);

/* For any thread that has the client from a list which client_close() takes it off. */

/* Queues encoded replies, which the client gets in order, between its own. */
void client_send(struct client *client, struct bytes replies);
/* The same, in the client's protocol. RESP2 can carry a push only while it is subscribed. */
void client_push(struct client *client, struct push *push);

/* For the owner. */

void client_collect_mail(struct client *client);
/* Has the mail that has come so far arrive before the reply to the present request... */
void client_put_mail_first(struct client *client);
/* ...which began at `mark`, and is now complete. */
void client_insert_earlier_mail(struct client *client, size_t mark);
