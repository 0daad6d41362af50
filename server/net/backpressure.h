/*
 * What is done about a client that does not keep up with its replies, or that sends while it waits.
 *
 * Its requests go on running while all clients' unsent replies fit one allowance, and wait after
 * that. Its socket is then best left unread. But it may be writing a whole pipeline before it
 * reads, and a close may lie behind what it has written. So the longer nothing moves, the more of
 * its input is taken in.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct connection;

/* Zeroed for a client that keeps up. Times are in monotonic microseconds. */
struct backpressure {
    bool holds_requests;
    bool awaits_allowance;
    size_t read_ahead;     /* how much input it may hold that cannot run yet */
    size_t backlog;        /* its part of the allowance: what its last write left unsent */
    int64_t stalled_since; /* 0 if it has got on since its last review */
    int64_t review_at;     /* when it needs a turn even if its socket stays quiet; 0 for never */
};

/* For the end of each turn. It may hang up on a client that can never get on. */
void backpressure_review(struct connection *connection);
void backpressure_release(struct backpressure *backpressure);

static inline void backpressure_note_write(struct backpressure *backpressure)
{
    backpressure->stalled_since = 0;
}

static inline void backpressure_note_run(struct backpressure *backpressure)
{
    if (backpressure->backlog == 0)
        backpressure->stalled_since = 0;
}
