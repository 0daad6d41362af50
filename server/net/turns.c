#include "server/net/turns.h"

#include "server/net/backpressure.h"
#include "server/net/connection.h"
#include "server/net/input.h"
#include "server/net/output.h"
#include "server/net/serving.h"
#include "server/replication/primary/feed.h"

enum {
    SMALLEST_GROUP = 2, /* which still halves the system calls */
    LARGE_REPLY = 64 * 1024
};

/* All state is here, and none on the stack while a request runs, so that turns may nest. */
static _Thread_local struct {
    struct connection_queue to_read, to_run, to_write;
    size_t waiting_count; /* in to_read */
    size_t group_size;    /* how many connections are taken together */
    bool (*end)(struct connection *);
} turns;

void turns_attach_thread(bool (*end_turn)(struct connection *))
{
    TAILQ_INIT(&turns.to_read);
    TAILQ_INIT(&turns.to_run);
    TAILQ_INIT(&turns.to_write);
    turns.end = end_turn;
    turns.group_size = MAX_TRANSFERS;
}

void turns_limit_buffers(size_t bytes)
{
    size_t size = bytes / (2 * (size_t)CONNECTION_BUFFER_SIZE);
    turns.group_size = size < SMALLEST_GROUP  ? SMALLEST_GROUP
                       : size < MAX_TRANSFERS ? size
                                              : MAX_TRANSFERS;
}

void turns_give(struct connection *connection)
{
    if (connection->is_in_turn) {
        connection->wants_another_turn = true;
        return;
    }
    connection->is_in_turn = true;
    turns.waiting_count++;
    TAILQ_INSERT_TAIL(&turns.to_read, connection, turn_link);
}

bool turns_are_due(void)
{
    return turns.waiting_count > 0;
}

static struct connection *pop(struct connection_queue *queue)
{
    struct connection *connection = TAILQ_FIRST(queue);
    if (connection)
        TAILQ_REMOVE(queue, connection, turn_link);
    return connection;
}

static void end_turn(struct connection *connection)
{
    output_discard_if_ended(connection);
    backpressure_review(connection);
    connection->is_in_turn = false;
    if (UNLIKELY(client_is(&connection->client, CLIENT_IS_REPLICA)))
        connection->wants_another_turn |=
            feed_has_more(&connection->client, connection_unsent(connection));
    if (turns.end(connection) &&
        (connection->wants_another_turn || connection_can_proceed(connection)))
        turns_give(connection);
}

/* Returns how many connections it took, which is at most `most`. */
static size_t read_some(size_t most)
{
    struct transfer transfers[MAX_TRANSFERS];
    struct connection *readers[MAX_TRANSFERS], *connection;
    size_t taken = 0, count = 0;
    for (; taken < most && taken < turns.group_size && (connection = pop(&turns.to_read));
         taken++) {
        if (connection->is_readable && input_begin_read(connection, &transfers[count]))
            readers[count++] = connection;
        connection->is_readable = connection->wants_another_turn = false;
        TAILQ_INSERT_TAIL(&turns.to_run, connection, turn_link);
    }
    turns.waiting_count -= taken;
    transfer_all(TRANSFER_IN, transfers, count);
    for (size_t i = 0; i < count; i++)
        input_end_read(readers[i], transfers[i].result);
    if (count > 1)
        connections_prefetch(readers, count);
    return taken;
}

static void write_some(void)
{
    struct transfer transfers[MAX_TRANSFERS];
    struct connection *writers[MAX_TRANSFERS], *connection;
    size_t count = 0;
    while (count < MAX_TRANSFERS && (connection = pop(&turns.to_write))) {
        if (!connection->awaits_room && output_begin_write(connection, &transfers[count]))
            writers[count++] = connection;
        else
            end_turn(connection);
    }
    transfer_all(TRANSFER_OUT, transfers, count);
    for (size_t i = 0; i < count; i++) {
        output_end_write(writers[i], transfers[i].result);
        end_turn(writers[i]);
    }
}

void turns_take(void)
{
    size_t left = turns.waiting_count, taken;
    do {
        left -= taken = read_some(left);
        for (struct connection *connection; (connection = pop(&turns.to_run));) {
            connection_run_requests(connection);
            TAILQ_INSERT_TAIL(&turns.to_write, connection, turn_link);
            /* Sent now, a large reply is still in the CPU's cache, and frees its buffer. */
            if (connection->client.reply.buffer.length >= LARGE_REPLY)
                write_some();
        }
        while (!TAILQ_EMPTY(&turns.to_write))
            write_some();
    } while (left > 0 && taken > 0);
}
