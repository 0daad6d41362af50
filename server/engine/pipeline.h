/* Runs the requests that a client has sent, a batch at a time, so that their cache misses overlap.
 */
#pragma once

#include "protocol/request.h"
#include "server/clients/client.h"
#include "server/store/key.h"

/* Set by the network layer. Gives this thread's other clients a turn, from inside a long script. */
extern void (*pipeline_serve_others)(void);

/*
 * A client that does not pipeline has no other request to share its cache misses with. So, before
 * their turns, several such clients' keys are guessed and prefetched together. Returns whether the
 * input looks like one such request.
 */
bool pipeline_guess_key(const struct client *client, struct bytes input, struct key *key);

struct pipeline_result {
    size_t consumed;
    bool wants_input; /* it stopped for want of a whole request */
};

/*
 * Runs one batch from the front of `input`. It stops early if the client blocks or closes, or once
 * its reply buffer is `reply_limit` long.
 */
struct pipeline_result pipeline_run(struct client *client, struct bytes input,
                                    struct request_progress *progress, size_t reply_limit);
