/* What running code needs from the server, which the command that runs it supplies. */
#pragma once

#include "protocol/reply.h"

struct script_host {
    /* Runs a command, or refuses it. Either way it writes one reply. */
    void (*call)(struct script_host *host, size_t argc, const struct bytes *argv,
                 struct reply *reply);
    /* Sets whether the client may run the command. Returns an error if it is no valid command. */
    const char *(*permits)(struct script_host *host, size_t argc, const struct bytes *argv,
                           bool *is_permitted);
    /* Called every few microseconds. Once it returns an error, that ends the script. */
    const char *(*poll)(struct script_host *host);
    bool withholds_effects; /* from replicas, since the script has called redis.set_repl() */
};
