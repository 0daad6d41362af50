/* Requests that are parsed together, so that their keys' cache misses overlap. */
#pragma once

#include "protocol/request.h"
#include "server/clients/client.h"
#include "server/engine/call.h"
#include "server/store/prefetch.h"

enum {
    BATCH_CALLS = 32,
    BATCH_ARGUMENTS = 512,
    BATCH_TEXT = 1024
};

struct batch {
    struct client *client;
    size_t call_count, key_count;
    enum request_status ending; /* of the last request that was parsed */
    struct request request;
    struct request_progress progress;
    void *heap_space; /* for a request too large for the arrays below */

    struct call calls[BATCH_CALLS];
    struct key keys[MAX_PREFETCHED];
    uint8_t intents[MAX_PREFETCHED];
    struct bytes arguments[BATCH_ARGUMENTS];
    char text[BATCH_TEXT];
};

/* From the front of `input`. `progress` is that of its first request. */
void batch_parse(struct batch *batch, struct client *client, struct bytes input,
                 const struct request_limits *limits, struct request_progress progress);
/* Needs a read section. */
void batch_prefetch(struct batch *batch);
void batch_release(struct batch *batch);
