/* Many sockets served by one thread, with as few system calls as the kernel allows. */
#pragma once

#include "protocol/buffer.h"

struct link {
    int fd;
    struct buffer output; /* Append here, then call link_flush(). */

    /* The driver's own. */
    struct buffer sending; /* The kernel may be reading it. */
    size_t sent;
    bool receiving, blocked;
    int error;
};

struct link_handlers {
    /* The bytes last only for the call. */
    void (*received)(struct link *link, struct bytes bytes);
    /* The last call for a link. The error is 0 if the peer ended the connection. */
    void (*closed)(struct link *link, int error);
    /* A connection waits on the listener. */
    void (*acceptable)(int listener);
};

struct link_driver {
    const char *name;
    /* Returns false, with errno set, if this system does not allow the driver. */
    bool (*start)(const struct link_handlers *handlers);
    void (*listen)(int listener);
    void (*add)(struct link *link);
    /* Sends `sending` from `sent` on, and whatever link_advance() then offers. */
    void (*send)(struct link *link);
    /* Calls the handlers for what has happened, after waiting at most this long for something. */
    void (*turn)(int milliseconds);
};

extern const struct link_driver link_uring_driver, link_epoll_driver;

/* Starts the driver of that name or, for "auto", the best one allowed. Exits if it cannot. */
const struct link_driver *link_start(const char *name, const struct link_handlers *handlers);
/* Takes over a connected TCP socket. */
void link_open(struct link *link, int fd);
void link_flush(struct link *link);
void link_release(struct link *link);

/* For drivers: counts bytes as sent, and returns those to send next. */
struct bytes link_advance(struct link *link, size_t count);
