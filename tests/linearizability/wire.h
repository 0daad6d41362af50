/* Operations as commands on a connection, and their replies as results. */
#pragma once

#include "tests/linearizability/history.h"
#include "tests/support/server.h"

enum form {
    FORM_COMMAND, /* of one step */
    FORM_MGET,    /* of GETs */
    FORM_MSET,    /* of SETs */
    FORM_MSETEX,  /* the same, with a TTL that no test outlasts */
    FORM_TRANSACTION,
    FORM_SCRIPT /* which declares no keys, and pauses between its steps */
};

/* Readies a new server for FORM_SCRIPT. Call it before any thread sends. */
void wire_prepare(struct link *link);
void wire_delete_keys(struct link *link);

/* Nothing goes out until the link's next receive. */
void wire_queue(struct link *link, enum form form, const struct operation *operation);
/* Fills in the results. */
void wire_receive(struct link *link, enum form form, struct operation *operation);
