#pragma once

#include "server/clients/client.h"

struct sockaddr;

bool address_is_loopback(const struct sockaddr *any);
/* Fills in the client's two addresses, `is_local` and `is_unix`, from its socket. */
void address_describe(struct client *client);
/* Out of "1.2.3.4:6379" or "[::1]:6379". */
struct bytes address_host(const char *address);
