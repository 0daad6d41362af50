/*
 * Runs the primary's commands, and passes their bytes on to this server's own backlog. It roams
 * meanwhile, so whoever else roams finds the data exactly that of the offset.
 */
#pragma once

#include "protocol/request.h"
#include "server/replication/replica/uplink.h"

/* Start with it zeroed, but for `db`. */
struct applier {
    int db; /* NO_DATABASE after a SELECT of one that this server lacks */
    bool owes_acknowledgement;

    struct request_progress progress;
    /* A transaction is run only once all of it has come. This much has been looked through. */
    size_t scanned;
    struct request_progress scan_progress;
};

/* Between uplink_roam() and its end. Returns whether it could go on with no more input. */
bool apply_some(struct uplink *link, struct applier *applier);
