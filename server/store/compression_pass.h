/* A walk that compresses the strings that are worth it. compressor.h decides when, and how fast. */
#pragma once

#include "server/store/item.h"

/* Why a string that might compress is left as it is. */
enum sparing {
    SPARE_HOT = 1 << 0, /* it is much read, or is being edited */
    SPARE_EXPIRING = 1 << 1,
    SPARE_ON_TRIAL = 1 << 2 /* it is likely to be evicted soon */
};

struct pass_work {
    size_t visits, attempts;
    size_t tried_bytes, frame_bytes; /* of plain strings, before and after */
    size_t redone_bytes;             /* of strings that had another dictionary */
    size_t saved_bytes;
};

/* These need a read section, and the thread must keep no pointer to an item across them. */

/* The last pass must be over, and one thread at a time may start one. */
void compression_pass_start(void);
/* Visits a few keys of one stripe, and adds to `work`. Returns false if it found none free. */
bool compression_pass_step(unsigned slot, unsigned sparing, struct pass_work *work);

/* For one key, outside a pass. These need its stripe too. */

void compression_visit(struct item *item, unsigned slot, unsigned sparing, struct pass_work *work);
/* Whether it waits in its policy's queue for new keys, and has done nothing to be kept. */
bool compression_is_failing_trial(const struct item *item);

/* These are for any thread, about the pass that is running or else the last. */

bool compression_pass_is_running(void);
bool compression_pass_has_spared(void);
/* Whether there is a newer dictionary than when it started. */
bool compression_pass_is_outdated(void);
/* Takes so much of the room that hot strings may have plain, if it is left. */
bool compression_pass_grant_hot_room(size_t bytes);
