/*
 * A client's socket and buffers. A connection's turn has three steps, which its worker takes for
 * several connections together: read (input.h), run what was read, write (output.h).
 *
 * The two directions end separately. A client that has stopped sending is still owed its replies,
 * and the requests of one that can no longer be answered are still run.
 */
#pragma once

#include "protocol/request.h"
#include "server/clients/client.h"
#include "server/net/backpressure.h"

enum {
    /* Buffers come and go each turn. At this size the allocator has them ready per thread. */
    CONNECTION_BUFFER_SIZE = 16 * 1024 - 1
};

struct event;
struct tls;
struct worker;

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
/* Afterwards no other thread knows of it, and it can only be destroyed. */
void connection_end_session(struct connection *connection);
void connection_destroy(struct connection *connection);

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

/* For connections that have just read. */
void connections_prefetch(struct connection *const *connections, size_t count);
/* Runs as many as make a fair turn. */
void connection_run_requests(struct connection *connection);
/* Gives back the memory that the turn is done with. */
void connection_tidy(struct connection *connection);

/* Whether another turn would get on without new input or room to write. */
bool connection_can_proceed(const struct connection *connection);
bool connection_is_finished(const struct connection *connection);

/* Notes that the client will send nothing more. */
void connection_end_input(struct connection *connection);
/* Ends the conversation. What has already arrived is still run, and the replies are discarded. */
void connection_hang_up(struct connection *connection);
/* Has it closed with nothing more run, and logs why. */
void connection_drop(struct connection *connection, const char *reason);
