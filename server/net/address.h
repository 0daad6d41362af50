#pragma once

#include "server/commands/core/client.h"

/* Fills in the client's two addresses, `is_local` and `is_unix`, from its socket. */
void address_describe(struct client *client);
