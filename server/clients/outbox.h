/* Replies that a client did not ask for, which any thread may send it. */
#pragma once

#include "server/clients/client.h"

/* A message for many clients. It is encoded at most once for each protocol. */
struct push {
    void (*encode)(struct reply *reply, const void *content);
    const void *content;
    bool is_plain; /* an ordinary reply, such as a MONITOR line */
    struct reply encodings[2];
};

void push_release(struct push *push);

/* For any thread that has the client from a list which session_close() takes it off. */

/* The client gets it between its own replies. RESP2 can carry a push only while subscribed. */
void outbox_push(struct client *client, struct push *push);
/* Has the client closed, since there was no memory for something that it had to be told. */
void outbox_fail(struct client *client);
/*
 * Moves the client from WAITING to `state`, or returns false. What it is sent from now on stays in
 * the outbox until its blocking command has been answered, or it is WAITING again.
 */
bool outbox_end_wait(struct client *client, enum wait_state state);

/* For the owner. */

/* Nothing follows the last reply of a client that is closing. */
void outbox_collect(struct client *client);
/* Has what the outbox holds so far arrive before the reply to the present request... */
void outbox_put_first(struct client *client);
/* ...or what it held at outbox_end_wait(), before the reply to the blocking command... */
void outbox_put_first_until_wakeup(struct client *client);
/* ...which began at `mark`, and is now complete. */
void outbox_insert_earlier(struct client *client, size_t mark);
