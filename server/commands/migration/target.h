/* MIGRATE's talk with the server that gets the keys. It uses neither the store nor a client. */
#pragma once

#include "protocol/reply.h"

/* Commands that are each answered with one line. */
struct requests {
    struct reply text;
    size_t count;
};

struct target {
    char *host;
    uint16_t port;
    bool uses_tls;
    int64_t timeout; /* milliseconds with no progress */
    struct requests login, selection, restores;

    struct buffer answers; /* to the restores: whole lines, and perhaps too few */
    struct buffer refusal; /* the error that the login or the selection got */
    const char *failed_at; /* what went wrong on the way, in the words of IOERR; or NULL */
    bool has_timed_out;
};

void requests_add(struct requests *requests, size_t argc, const struct bytes *argv);
/* Takes the next whole line off `lines`, without its ending. */
bool take_line(struct bytes *lines, struct bytes *line);

/* Waits for the answers. `alarm` is a descriptor that ends the wait by being readable, or -1. */
void target_deliver(struct target *target, int alarm);
void target_release(struct target *target);
