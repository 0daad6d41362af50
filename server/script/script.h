/*
 * Runs compiled code. There is one Lua interpreter, so unless a comment says otherwise everything
 * in this folder is for the thread that has the roaming right, or for when no worker runs.
 */
#pragma once

#include "server/script/host.h"

/* A cached script, or a function of a library. */
struct script {
    const char *name; /* the script's SHA-1, or the function's name */
    unsigned flags;   /* of flags.h */
    bool is_function;
    int code; /* in Lua's registry */
};

struct script_input {
    const struct bytes *values; /* the keys, then the other arguments */
    size_t count, key_count;
};

/* Writes one reply: the script's result or its error. Returns whether a command gave that error. */
bool script_run(const struct script *script, struct script_input input, struct script_host *host,
                struct reply *reply);
