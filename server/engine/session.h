/* A client's life, from its connection to its close. Each call is for the client's owner. */
#pragma once

#include "server/clients/client.h"

/* The client starts zeroed but for its fixed fields, of which this sets the id. Wakes it. */
void session_open(struct client *client);
/* Afterwards no other thread knows of the client. */
void session_close(struct client *client);
/* Takes in its outbox, and ends a wait that is over. */
void session_resume(struct client *client);
/* Back to how it was when it connected. */
void session_reset(struct client *client);
void session_set_resp3(struct client *client, bool is_resp3);
