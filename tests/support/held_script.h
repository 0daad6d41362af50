/* A script that stops halfway, keeping its worker busy until the test lets it go on. */
#pragma once

#include "tests/support/server.h"

/* Sends the two pieces of Lua as one script, and returns once the first has run. */
void script_hold(const struct server *server, struct link *link, const char *first,
                 const char *second);
/* It goes on at the server's next connection, so open no other meanwhile. */
void script_release(const struct server *server);
