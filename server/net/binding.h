/* Opens listening sockets. A failure returns the reason, which lasts until the thread's next. */
#pragma once

#include "protocol/bytes.h"
#include "server/config/settings.h"

#define NOWHERE_TO_LISTEN \
    "There is nowhere to listen. Set bind and port or tls-port, or unixsocket."

/* The sockets of one port, or of one path. A zeroed binding has none. */
struct binding {
    int sockets[MAX_BIND_ADDRESSES];
    size_t count;
    /* Nothing listens, and what a running server holds is neither disturbed nor an error. */
    bool is_rehearsal;
};

/* On every address of `bind`, or none. Port 0 opens nothing. `purpose` is for the log. */
const char *binding_open_port(struct binding *binding, int64_t port, const char *purpose);
const char *binding_open_unix(struct binding *binding, const char *path);
void binding_close(struct binding *binding);

bool socket_set_option(int socket, int level, int name, int value);
