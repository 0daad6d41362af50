/* One library of functions, made by running its source. */
#pragma once

#include <sys/queue.h>

#include "server/script/script.h"

struct function {
    struct script script;
    const struct library *library;
    char *description; /* or NULL */
    STAILQ_ENTRY(function) link;
};

struct library {
    char *name;
    struct bytes source;
    STAILQ_HEAD(, function) functions;
    size_t function_count;
    size_t memory; /* outside the interpreter */
    size_t charge; /* to the quota: that, and about what it keeps inside */
};

/*
 * Returns NULL after replying with an error. One that `is_saved` comes from a snapshot: it was
 * accepted once, so it may take any time.
 */
struct library *library_create(struct bytes source, bool is_saved, struct reply *reply);
void library_destroy(struct library *library);
