/*
 * Who listens to what. One lock covers a whole publication, so that all subscribers see all
 * messages in the same order. While nobody is subscribed, publishing takes no lock.
 */
#pragma once

#include "server/clients/client.h"

/* For the client's owner. Repeating either has no effect. */
void subscriptions_add(struct client *client, enum topic_kind kind, struct bytes name);
void subscriptions_remove(struct client *client, enum topic_kind kind, struct bytes name);
/* Visits each name just after its removal. `visit` may be NULL. */
void subscriptions_remove_all(struct client *client, enum topic_kind kind,
                              void (*visit)(void *context, struct bytes name), void *context);
void subscriptions_clear(struct client *client);

/* For any thread. Visitors run under the lock. */

/* To a channel and the patterns that match it, or to a shard channel. Returns the deliveries. */
size_t subscriptions_publish(enum topic_kind kind, struct bytes channel, struct bytes payload);
void subscriptions_each(void (*visit)(struct client *, enum topic_kind, struct bytes name));
/* How many names have a subscriber. */
size_t topics_count(enum topic_kind kind);
size_t topic_subscriber_count(enum topic_kind kind, struct bytes name);
void topics_each(enum topic_kind kind, void (*visit)(void *context, struct bytes name),
                 void *context);
