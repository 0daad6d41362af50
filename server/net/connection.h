/*
 * A client's socket and buffers. A connection's turn has three steps, which its worker takes for
 * several connections together: read, run what was read, write.
 */
#pragma once

#include "protocol/request.h"
#include "server/clients/client.h"
#include "server/net/transfer.h"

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
    bool input_has_ended, is_broken;

    /* For the worker's own use. */
    struct worker *worker;
    struct event *readable, *writable, *timer;
    bool is_watched, is_readable, awaits_room, is_in_turn, wants_another_turn;
    TAILQ_ENTRY(connection) turn_link, all_link;

    /* Guarded by the worker's lock. */
    bool is_woken;
    TAILQ_ENTRY(connection) woken_link;
};

/* Takes the socket over. Returns NULL if memory ran out. */
struct connection *connection_create(int socket);
void connection_destroy(struct connection *connection);

/* A `begin` returns whether there is a transfer to make, and then its `end` takes the result. */
bool connection_begin_read(struct connection *connection, struct transfer *transfer);
void connection_end_read(struct connection *connection, ssize_t result);
/* For connections that have just read. */
void connections_prefetch(struct connection *const *connections, size_t count);
void connection_run_requests(struct connection *connection);
bool connection_begin_write(struct connection *connection, struct transfer *transfer);
void connection_end_write(struct connection *connection, ssize_t result);

/* Gives back the memory that the turn is done with. */
void connection_tidy(struct connection *connection);
bool connection_has_output(const struct connection *connection);
/* Whether another turn would get on without new input or room to write. */
bool connection_can_proceed(const struct connection *connection);
bool connection_is_finished(const struct connection *connection);
