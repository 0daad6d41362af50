/* The clients that have sent MONITOR. */
#pragma once

#include "server/clients/client.h"

/* For the client's owner. */
void monitors_add(struct client *client);
void monitors_remove(struct client *client);

/* For any thread. */
void monitors_send(const struct client *source, struct bytes line);
