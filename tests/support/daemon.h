#pragma once

#include "tests/support/server.h"

/*
 * Runs a command that leaves a server in the background, with its port and all its paths in the
 * case's own. The pidfile is server.pid. One at a time; the case must call server_stop().
 */
struct server *daemon_start(const char *program, const char *arguments)
    __attribute__((returns_nonnull));
