#include "server/net/worker.h"

#include <errno.h>
#include <event2/event.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "server/base/clock.h"
#include "server/base/lifecycle.h"
#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/base/thread.h"
#include "server/config/settings.h"
#include "server/engine/pipeline.h"
#include "server/engine/session.h"
#include "server/engine/upkeep.h"
#include "server/net/connection.h"
#include "server/stats/command_stats.h"
#include "server/store/control.h"

enum {
    LARGE_REPLY = 64 * 1024
};

TAILQ_HEAD(connection_queue, connection);

/*
 * libevent's callbacks only note which connections need a turn. The turns come afterwards, so that
 * several can share a system call.
 */
struct worker {
    _Alignas(64) pthread_t thread;
    struct event_base *base;
    struct connection_queue all, to_read, to_run, to_write;
    size_t waiting_count; /* in to_read */
    bool upkeep_is_due;
    unsigned ticks;

    _Alignas(64) pthread_mutex_t lock;
    struct connection_queue woken;
    _Atomic bool has_woken, must_stop;
    int doorbell;
};

static struct worker *workers;
static size_t worker_count;
static _Thread_local struct worker *own;

/* Asking for a turn */

static void give_turn(struct connection *connection)
{
    if (connection->is_in_turn) {
        connection->wants_another_turn = true;
        return;
    }
    connection->is_in_turn = true;
    own->waiting_count++;
    TAILQ_INSERT_TAIL(&own->to_read, connection, turn_link);
}

static void on_event(evutil_socket_t socket, short what, void *context)
{
    (void)socket;
    struct connection *connection = context;
    connection->is_readable |= (what & EV_READ) != 0;
    connection->awaits_room &= !(what & EV_WRITE);
    give_turn(connection);
}

static void ring_doorbell(struct worker *worker)
{
    if (eventfd_write(worker->doorbell, 1) != 0 && errno != EAGAIN)
        log_fatal("Cannot wake a worker: %s", strerror(errno));
}

static void on_doorbell(evutil_socket_t doorbell, short what, void *context)
{
    (void)what, (void)context;
    eventfd_t rings;
    if (eventfd_read(doorbell, &rings) != 0 && errno != EAGAIN)
        log_fatal("Cannot read a worker's doorbell: %s", strerror(errno));
}

static void wake(struct client *client)
{
    struct connection *connection = CONTAINER_OF(client, struct connection, client);
    struct worker *worker = connection->worker;
    pthread_mutex_lock(&worker->lock);
    if (!connection->is_woken)
        TAILQ_INSERT_TAIL(&worker->woken, connection, woken_link);
    connection->is_woken = true;
    bool knew = atomic_exchange(&worker->has_woken, true);
    pthread_mutex_unlock(&worker->lock);
    if (!knew && worker != own)
        ring_doorbell(worker);
}

/* Opening and closing */

void workers_adopt(struct connection *connection)
{
    static size_t turn;
    connection->worker = &workers[turn++ % worker_count];
    connection->client.wake = wake;
    session_open(&connection->client);
}

static void watch_socket(struct connection *connection)
{
    int socket = connection->client.socket;
    connection->is_watched = true;
    TAILQ_INSERT_TAIL(&own->all, connection, all_link);
    connection->readable = event_new(own->base, socket, EV_READ | EV_PERSIST, on_event, connection);
    connection->writable = event_new(own->base, socket, EV_WRITE, on_event, connection);
    connection->timer = evtimer_new(own->base, on_event, connection);
    connection->is_broken = !connection->readable || !connection->writable || !connection->timer ||
                            event_add(connection->readable, NULL) != 0;
}

static void take_woken(void)
{
    if (!own->has_woken)
        return;
    pthread_mutex_lock(&own->lock);
    struct connection *connection;
    TAILQ_FOREACH (connection, &own->woken, woken_link) {
        connection->is_woken = false;
        if (!connection->is_watched)
            watch_socket(connection);
        give_turn(connection);
    }
    TAILQ_INIT(&own->woken);
    own->has_woken = false;
    pthread_mutex_unlock(&own->lock);
}

static void close_connection(struct connection *connection)
{
    session_close(&connection->client);
    pthread_mutex_lock(&own->lock);
    if (connection->is_woken)
        TAILQ_REMOVE(&own->woken, connection, woken_link);
    pthread_mutex_unlock(&own->lock);

    struct event *events[] = {connection->readable, connection->writable, connection->timer};
    for (size_t i = 0; i < COUNT_OF(events); i++)
        if (events[i])
            event_free(events[i]);
    TAILQ_REMOVE(&own->all, connection, all_link);
    connection_destroy(connection);
}

/* Turns */

static struct connection *pop(struct connection_queue *queue)
{
    struct connection *connection = TAILQ_FIRST(queue);
    if (connection)
        TAILQ_REMOVE(queue, connection, turn_link);
    return connection;
}

/* Returns false if libevent refused. */
static bool await_events(struct connection *connection)
{
    if (connection->input_has_ended && event_del(connection->readable) != 0)
        return false;
    if (connection_has_output(connection) && !connection->awaits_room) {
        connection->awaits_room = true;
        if (event_add(connection->writable, NULL) != 0)
            return false;
    }
    int64_t resume_at = connection->client.resume_at;
    if (LIKELY(!resume_at))
        return true;
    int64_t delay = resume_at - clock_monotonic_microseconds();
    delay = delay > 0 ? delay : 0;
    return evtimer_add(connection->timer, &((struct timeval){delay / 1000000, delay % 1000000})) ==
           0;
}

static void end_turn(struct connection *connection)
{
    if (connection_is_finished(connection) || !await_events(connection)) {
        close_connection(connection);
        return;
    }
    connection_tidy(connection);
    connection->is_in_turn = false;
    if (connection->wants_another_turn || connection_can_proceed(connection))
        give_turn(connection);
    connection->wants_another_turn = false;
}

/* Returns how many connections it took, which is at most `most`. */
static size_t read_some(size_t most)
{
    struct transfer transfers[MAX_TRANSFERS];
    struct connection *readers[MAX_TRANSFERS], *connection;
    size_t taken = 0, count = 0;
    for (; taken < most && taken < MAX_TRANSFERS && (connection = pop(&own->to_read)); taken++) {
        if (connection->is_readable && connection_begin_read(connection, &transfers[count]))
            readers[count++] = connection;
        connection->is_readable = connection->wants_another_turn = false;
        TAILQ_INSERT_TAIL(&own->to_run, connection, turn_link);
    }
    own->waiting_count -= taken;
    transfer_all(TRANSFER_IN, transfers, count);
    for (size_t i = 0; i < count; i++)
        connection_end_read(readers[i], transfers[i].result);
    if (count > 1)
        connections_prefetch(readers, count);
    return taken;
}

static void write_some(void)
{
    struct transfer transfers[MAX_TRANSFERS];
    struct connection *writers[MAX_TRANSFERS], *connection;
    size_t count = 0;
    while (count < MAX_TRANSFERS && (connection = pop(&own->to_write))) {
        if (!connection->awaits_room && connection_begin_write(connection, &transfers[count]))
            writers[count++] = connection;
        else
            end_turn(connection);
    }
    transfer_all(TRANSFER_OUT, transfers, count);
    for (size_t i = 0; i < count; i++) {
        connection_end_write(writers[i], transfers[i].result);
        end_turn(writers[i]);
    }
}

/* One turn for each connection that is waiting. All state is in the queues, so this may nest. */
static void take_turns(void)
{
    size_t left = own->waiting_count, taken;
    do {
        left -= taken = read_some(left);
        for (struct connection *connection; (connection = pop(&own->to_run));) {
            connection_run_requests(connection);
            TAILQ_INSERT_TAIL(&own->to_write, connection, turn_link);
            /* Sent now, a large reply is still in the CPU's cache, and its buffer serves the next.
             */
            if (connection->client.reply.buffer.length >= LARGE_REPLY)
                write_some();
        }
        while (!TAILQ_EMPTY(&own->to_write))
            write_some();
    } while (left > 0 && taken > 0);
}

static void serve(bool may_wait)
{
    bool has_work = own->waiting_count > 0 || own->has_woken;
    if (event_base_loop(own->base, EVLOOP_ONCE | (may_wait && !has_work ? 0 : EVLOOP_NONBLOCK)) < 0)
        log_fatal("A worker's event loop failed: %s", strerror(errno));
    clock_refresh();
    take_woken();
    take_turns();
}

/* Lets a script that has overrun give this thread's other clients their answers. */
static void serve_others(void)
{
    int64_t frozen = clock_now();
    serve(false);
    clock_thread_now = frozen;
}

/* The thread */

static void close_idle_connections(void)
{
    int64_t timeout = network_settings.timeout * 1000;
    struct connection *connection;
    if (timeout == 0)
        return;
    TAILQ_FOREACH (connection, &own->all, all_link) {
        struct client *client = &connection->client;
        if (client->active_at > clock_now()) /* the clock has been set back */
            client->active_at = clock_now();
        if (client_may_time_out(client) && clock_now() - client->active_at > timeout) {
            log_verbose("Closing the idle client at %s.", client->address);
            client_kill(client);
        }
    }
}

static void on_tick(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what, (void)context;
    own->upkeep_is_due = true;
    if (++own->ticks % TICKS_PER_SECOND == 0)
        close_idle_connections();
}

static void *run_worker(void *worker)
{
    own = worker;
    store_attach_thread();
    command_stats_attach_thread();
    if (network_settings.io_uring && !transfer_attach_thread() && own == workers)
        log_notice("io_uring is not available, so each read and write is a system call.");

    struct event *tick = event_new(own->base, -1, EV_PERSIST, on_tick, NULL);
    struct event *doorbell =
        event_new(own->base, own->doorbell, EV_READ | EV_PERSIST, on_doorbell, NULL);
    if (!tick || !doorbell || event_add(doorbell, NULL) != 0 ||
        event_add(tick, &(struct timeval){.tv_usec = 1000000 / TICKS_PER_SECOND}) != 0)
        log_fatal("Cannot set up a worker's events.");

    while (!own->must_stop) {
        serve(!own->upkeep_is_due);
        if (own->upkeep_is_due)
            own->upkeep_is_due = upkeep_run();
    }

    take_woken();
    for (struct connection *connection = TAILQ_FIRST(&own->all), *next; connection;
         connection = next) {
        next = TAILQ_NEXT(connection, all_link);
        close_connection(connection);
    }
    event_free(tick);
    event_free(doorbell);
    transfer_detach_thread();
    store_detach_thread();
    return NULL;
}

static void start_worker(struct worker *worker)
{
    pthread_mutex_init(&worker->lock, NULL);
    struct connection_queue *queues[] = {&worker->all, &worker->to_read, &worker->to_run,
                                         &worker->to_write, &worker->woken};
    for (size_t i = 0; i < COUNT_OF(queues); i++)
        TAILQ_INIT(queues[i]);
    worker->base = event_base_new();
    worker->doorbell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (!worker->base || worker->doorbell < 0 ||
        !thread_start(&worker->thread, "worker", run_worker, worker))
        log_fatal("Cannot start a worker: %s", strerror(errno));
}

void workers_start(size_t count)
{
    pipeline_serve_others = serve_others;
    workers = memory_lines(count * sizeof *workers);
    worker_count = count;
    for (size_t i = 0; i < count; i++)
        start_worker(&workers[i]);
}

void workers_stop(void)
{
    for (size_t i = 0; i < worker_count; i++) {
        workers[i].must_stop = true;
        ring_doorbell(&workers[i]);
    }
    for (size_t i = 0; i < worker_count; i++)
        pthread_join(workers[i].thread, NULL);
    for (size_t i = 0; i < worker_count; i++) {
        event_base_free(workers[i].base);
        close(workers[i].doorbell);
    }
    memory_free(workers);
}
