/*
 * Slows whoever fills a client's outbox, when the backlog is the server's doing rather than the
 * reader's: its worker is too busy to collect, or many keys are expiring or being evicted at once.
 */
#pragma once

#include "server/clients/client.h"

/* Call after adding to the client's outbox, with its lock still held. */
void backlog_review(struct client *reader);

/* The client whose requests this thread is running, or NULL. Returns the one that it replaces. */
struct client *backlog_set_producer(struct client *client);
/* For the owner of a client that is CLIENT_THROTTLED. If so, the client is now waiting. */
bool backlog_holds_back(struct client *client);
/* Ends that wait, so that its request is tried again. */
void backlog_release(struct client *client);

/* Says that what this thread pushes, until its producer is next set, is of keys that it removed. */
void backlog_note_removal(void);
