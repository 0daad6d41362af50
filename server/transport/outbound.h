/* A connection that this server makes to another, for a thread that may wait. */
#pragma once

#include <openssl/types.h>
#include <stdint.h>

#include "protocol/buffer.h"

enum {
    OUTBOUND_FAILURE_SIZE = 512,
    OUTBOUND_READ_SIZE = 128 * 1024
};

struct outbound {
    int socket;
    SSL *tls;
    int alarm; /* a descriptor that fails any wait by being readable, or -1 */
    char failure[OUTBOUND_FAILURE_SIZE]; /* the first; once there is one, every call fails */
};

#define OUTBOUND_UNCONNECTED(alarm) ((struct outbound){-1, NULL, (alarm), ""})

/* Each `timeout` is the milliseconds for which the other side may make no progress. */

bool outbound_connect(struct outbound *outbound, const char *host, int port, bool uses_tls,
                      int64_t timeout);
bool outbound_send(struct outbound *outbound, struct bytes bytes, int64_t timeout);
/* Appends some of what has come. Here a timeout is no failure: it appends nothing. */
bool outbound_receive(struct outbound *outbound, struct buffer *input, int64_t timeout);
/* Returns false. */
bool outbound_fail(struct outbound *outbound, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void outbound_close(struct outbound *outbound);
