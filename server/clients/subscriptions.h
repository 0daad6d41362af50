/* Who listens to what. The lock on announcements guards it. */
#pragma once

#include "server/clients/announcements.h"

/* For the client's owner. Repeating either has no effect. */
void subscriptions_add(struct client *client, enum topic_kind kind, struct bytes name);
void subscriptions_remove(struct client *client, enum topic_kind kind, struct bytes name);
/* Visits each name just after its removal. `visit` may be NULL. */
void subscriptions_remove_all(struct client *client, enum topic_kind kind,
                              void (*visit)(void *context, struct bytes name), void *context);
void subscriptions_clear(struct client *client);

/* For any thread. Visitors run under the lock. */

/* To a channel and the patterns that match it, or to a shard channel. */
struct announcement subscriptions_message(enum topic_kind kind, struct bytes channel,
                                          struct bytes payload);
/* Whether such a message could reach anyone. Takes no lock. */
bool subscriptions_exist(enum topic_kind kind);
void subscriptions_each(void (*visit)(struct client *, enum topic_kind, struct bytes name));
/* How many names have a subscriber. */
size_t topics_count(enum topic_kind kind);
size_t topic_subscriber_count(enum topic_kind kind, struct bytes name);
void topics_each(enum topic_kind kind, void (*visit)(void *context, struct bytes name),
                 void *context);
