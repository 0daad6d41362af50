#pragma once

#include "server/clients/client.h"

/* Appends the client's line of CLIENT LIST. For any thread. */
void client_describe(struct buffer *text, struct client *client);
