/* A connection that speaks RESP2 and RESP3, which Debian's hiredis does not. */
#pragma once

#include "tests/differential/answer.h"
#include "tests/support/server.h"

enum {
    MAX_WORDS = 96
};

struct request {
    size_t argc;
    struct bytes argv[MAX_WORDS];
};

struct peer {
    FILE *stream;
    struct buffer requests; /* those last sent, or those to be sent next */
    bool has_sent;
};

/* Adds the words of `text`, which are split at spaces and stay where they are. */
void request_add_words(struct request *request, const char *text);
void request_add(struct request *request, struct bytes word);
/* In any case. `word` is in lower case. */
bool request_has(const struct request *request, const char *word);
struct request request_of(const char *text);
void request_print(struct buffer *out, const struct request *request);

struct peer peer_open(const struct server *server);
void peer_close(struct peer *peer);
/* A pipeline: nothing that is queued goes out until the flush. */
void peer_queue(struct peer *peer, const struct request *request);
void peer_flush(struct peer *peer);
void peer_send(struct peer *peer, const struct request *request);
/* Whether a reply has begun to arrive, if all earlier ones have been received. */
bool peer_has_answer(const struct peer *peer);
struct answer peer_receive(struct peer *peer, struct arena *arena);
struct answer peer_ask(struct peer *peer, struct arena *arena, const struct request *request);
/* For a request that must not fail. */
struct answer peer_order(struct peer *peer, struct arena *arena, const char *text);
