/* The server with no network, no files and no workers: the caller's thread runs the commands. */
#pragma once

#include "server/clients/client.h"
#include "server/engine/session.h"
#include "tests/fuzz/fuzz.h"

/* The snapshot that it would load is fuzz_file(). */
void host_open(void);

/* Whether a client of the host may run it. */
bool host_offers(const struct command *command);
/* Whether it could hold a script that loops, which nothing here could end. */
bool host_may_loop(struct bytes input);
/* Has writes propagated, as if a replica had attached. */
void host_open_backlog(void);
void host_connect(struct client *client);
/* Requires a whole reply at the front, and takes it. */
void host_take_reply(struct bytes *replies);
/* Runs requests while the client can, requires whole replies, and returns how many there were. */
size_t host_run(struct client *client, struct bytes requests);

/* These use a client of the host's own. A reply is RESP, and lasts until the next. */
struct bytes host_call(size_t argc, const struct bytes *argv);
struct bytes host_ask(const char *line);

#define HOST_CALL(...) \
    host_call(COUNT_OF(((struct bytes[]){__VA_ARGS__})), (struct bytes[]){__VA_ARGS__})

/* Requires that each value can be dumped and restored, and then leaves the server as it began. */
void host_reset(void);
