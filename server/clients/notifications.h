/* Keyspace notifications. */
#pragma once

#include "server/config/client_settings.h"
#include "server/store/key.h"

/* Publishes the event if notify-keyspace-events asks for its class. */
void notifications_publish(const struct key *key, enum keyspace_event_class class,
                           const char *event);
