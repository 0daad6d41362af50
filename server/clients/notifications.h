/* Keyspace notifications. */
#pragma once

#include "server/store/key.h"

/* For an event whose class notify-keyspace-events asks for. */
void notifications_publish(const struct key *key, const char *event);
