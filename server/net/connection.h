/*
 * A client's socket and buffers. A connection's turn has three steps, which its worker takes for
 * several connections together: read (input.h), run what was read (serving.h), write (output.h).
 *
 * The two directions end separately. A client that has stopped sending is still owed its replies,
 * and the requests of one that can no longer be answered are still run.
 */
#pragma once

#include "protocol/request.h"
#include "server/clients/client.h"

enum {
    /* Buffers come and go each turn. At this size the allocator has them ready per thread. */
    CONNECTION_BUFFER_SIZE = 16 * 1024 - 1
};

struct event;
struct tls;
struct worker;

/* For backpressure.h; zeroed for a client that keeps up. Times are in monotonic microseconds. */
struct backpressure {
    bool holds_requests;
    bool awaits_allowance;
    size_t read_ahead;     /* how much input it may hold that cannot run yet */
    size_t backlog;        /* its part of the allowance: what its last write left unsent */
    int64_t stalled_since; /* 0 if it has got on since its last review */
    int64_t review_at;     /* when it needs a turn even if its socket stays quiet; 0 for never */
};

static inline void backpressure_note_write(struct backpressure *backpressure)
{
    backpressure->stalled_since = 0;
}

static inline void backpressure_note_run(struct backpressure *backpressure)
{
    if (backpressure->backlog == 0)
        backpressure->stalled_since = 0;
}

struct connection {
    struct client client;
    struct tls *tls; /* NULL for a plain connection */
    struct buffer input;
    size_t input_consumed, output_sent;
    struct request_progress progress;
    bool has_requests; /* there may be a whole one in the input */
    bool input_has_ended, output_has_ended;
    bool is_broken; /* it is closed at the end of this turn, whatever it holds */
    struct backpressure backpressure;

    /* For events.c. */
    struct event *readable, *writable, *timer;
    bool is_watched, awaits_input, is_readable, awaits_room;

    /* For turns.c. */
    bool is_in_turn, wants_another_turn;
    TAILQ_ENTRY(connection) turn_link;

    /* For the worker. */
    uint64_t recent_turns, recent_ticks; /* the ticks are those spent running its requests */
    struct worker *destination;          /* where it moves when its turn ends, or NULL */
    TAILQ_ENTRY(connection) all_link;

    /* Guarded by the worker's lock. */
    struct worker *_Atomic worker;
    bool is_woken;
    TAILQ_ENTRY(connection) woken_link;
};

TAILQ_HEAD(connection_queue, connection);

/* Takes the socket over. Returns NULL if memory ran out. */
struct connection *connection_create(int socket);

static inline size_t connection_unconsumed(const struct connection *connection)
{
    return connection->input.length - connection->input_consumed;
}

static inline size_t connection_unsent(const struct connection *connection)
{
    return connection->client.reply.buffer.length - connection->output_sent;
}

static inline bool connection_is_dead(const struct connection *connection)
{
    return connection->is_broken || RELAXED_LOAD(connection->client.is_killed);
}

/* Whether another turn would get on without new input or room to write. */
bool connection_can_proceed(const struct connection *connection);

/* Notes that the client will send nothing more. */
void connection_end_input(struct connection *connection);
/* Ends the conversation. What has already arrived is still run, and the replies are discarded. */
void connection_hang_up(struct connection *connection);
/* Has it closed with nothing more run, and logs why. */
void connection_drop(struct connection *connection, const char *reason);

/* Ends its wait for a key, if it has one and the client has gone. */
void connection_stop_blocking_if_gone(struct connection *connection);
