#include "server/net/worker.h"

#include <errno.h>
#include <event2/event.h>
#include <poll.h>
#include <semaphore.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/lifecycle.h"
#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/base/thread.h"
#include "server/config/settings.h"
#include "server/engine/pipeline.h"
#include "server/engine/session.h"
#include "server/engine/upkeep.h"
#include "server/net/balance.h"
#include "server/net/connection.h"
#include "server/net/events.h"
#include "server/net/footprint.h"
#include "server/net/load.h"
#include "server/net/serving.h"
#include "server/net/transfer.h"
#include "server/net/turns.h"
#include "server/replication/stream/propagation.h"
#include "server/stats/command_stats.h"
#include "server/stats/info.h"
#include "server/store/control.h"

enum {
    TICKS_PER_BALANCE = BALANCE_PERIOD_MICROSECONDS * TICKS_PER_SECOND / 1000000,
    /* Clients that came together time out together, and each close takes a few system calls. */
    IDLE_CLOSES_AT_ONCE = 256
};

struct worker {
    _Alignas(64) pthread_t thread;
    struct event_base *base;
    struct connection_queue all;
    size_t connection_count;
    bool upkeep_is_due, balance_is_due, has_idle_connections;
    unsigned ticks;
    struct load_meter meter;

    _Alignas(64)
        pthread_mutex_t lock; /* of two workers' locks, the first worker's is taken first */
    struct connection_queue woken;
    _Atomic bool has_woken, must_stop;
    int doorbell;
};

static struct worker *workers;
static size_t worker_count;
static sem_t workers_set_up;
static struct balance *balance;
static _Thread_local struct worker *own;

/* Waking */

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

/* Returns whether the worker needs its doorbell rung. */
static bool wake_locked(struct worker *worker, struct connection *connection)
{
    if (!connection->is_woken)
        TAILQ_INSERT_TAIL(&worker->woken, connection, woken_link);
    connection->is_woken = true;
    return !atomic_exchange(&worker->has_woken, true) && worker != own;
}

static void forget_wake_locked(struct connection *connection)
{
    if (connection->is_woken)
        TAILQ_REMOVE(&own->woken, connection, woken_link);
    connection->is_woken = false;
}

/* The connection may move until its worker is locked. */
static struct worker *lock_worker_of(const struct connection *connection)
{
    for (;;) {
        struct worker *worker = connection->worker;
        pthread_mutex_lock(&worker->lock);
        if (worker == connection->worker)
            return worker;
        pthread_mutex_unlock(&worker->lock);
    }
}

static void wake(struct client *client)
{
    struct connection *connection = CONTAINER_OF(client, struct connection, client);
    struct worker *worker = lock_worker_of(connection);
    bool must_ring = wake_locked(worker, connection);
    pthread_mutex_unlock(&worker->lock);
    if (must_ring)
        ring_doorbell(worker);
}

/* Coming and going */

void workers_adopt(struct connection *connection)
{
    static size_t turn;
    connection->worker = &workers[turn++ % worker_count];
    connection->client.wake = wake;
    session_open(&connection->client);
}

static void take_in(struct connection *connection)
{
    TAILQ_INSERT_TAIL(&own->all, connection, all_link);
    own->connection_count++;
    connection->recent_turns = connection->recent_ticks = 0;
    connection->is_broken |= !events_open(connection, own->base);
}

static void let_go(struct connection *connection)
{
    events_close(connection);
    TAILQ_REMOVE(&own->all, connection, all_link);
    own->connection_count--;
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
            take_in(connection);
        turns_give(connection);
    }
    TAILQ_INIT(&own->woken);
    own->has_woken = false;
    pthread_mutex_unlock(&own->lock);
}

static void close_connection(struct connection *connection)
{
    connection_end_session(connection);
    pthread_mutex_lock(&own->lock);
    forget_wake_locked(connection);
    pthread_mutex_unlock(&own->lock);
    let_go(connection);
    connection_destroy(connection);
}

/* The other worker takes it in as it would a new one. One that is stopping might never do so. */
static void hand_over(struct connection *connection)
{
    struct worker *target = connection->destination;
    connection->destination = NULL;
    let_go(connection);

    pthread_mutex_lock(own < target ? &own->lock : &target->lock);
    pthread_mutex_lock(own < target ? &target->lock : &own->lock);
    struct worker *owner = target->must_stop ? own : target;
    forget_wake_locked(connection);
    connection->worker = owner;
    bool must_ring = wake_locked(owner, connection);
    pthread_mutex_unlock(&target->lock);
    pthread_mutex_unlock(&own->lock);
    if (must_ring)
        ring_doorbell(owner);
    counter_add(COUNTER_MOVED_CONNECTIONS, owner == target);
}

static bool end_turn(struct connection *connection)
{
    if (connection_is_finished(connection) || !events_await(connection)) {
        close_connection(connection);
        return false;
    }
    connection_tidy(connection);
    connection->recent_turns++;
    if (LIKELY(!connection->destination))
        return true;
    hand_over(connection);
    return false;
}

/* Balancing */

static void shed_connections(double load)
{
    size_t count = own->connection_count, target;
    struct balance_candidate *candidates =
        count > 1 ? memory_try_alloc(count * sizeof *candidates) : NULL;
    if (!candidates)
        return;
    load_share_out(&own->meter, load, &own->all, candidates);
    size_t chosen = balance_choose(balance, (size_t)(own - workers), candidates, count, &target);
    for (size_t i = 0; i < chosen; i++) {
        struct connection *connection = candidates[i].connection;
        connection->destination = &workers[target];
        turns_give(connection);
    }
    memory_free(candidates);
}

static void end_period(void)
{
    double load = load_so_far(&own->meter);
    enum balance_step step =
        balance_report(balance, (size_t)(own - workers), load, clock_monotonic_microseconds());
    if (step == BALANCE_MEASURE)
        load_clear_connections(&own->all);
    else if (step == BALANCE_SHED)
        shed_connections(load);
    load_begin_period(&own->meter);
    own->balance_is_due = false;
}

static void write_moves(struct info *info)
{
    info_counter(info, "moved_connections", "Connections handed from a busy worker to an idle one.",
                 counter_total(COUNTER_MOVED_CONNECTIONS));
}
INFO_FIELDS(INFO_STATS, write_moves)

/* The thread */

/* Returns the ticks that it took, apart from waiting. */
static uint64_t serve(bool may_wait)
{
    bool has_work = turns_are_due() || own->has_woken;
    if (event_base_loop(own->base, EVLOOP_ONCE | (may_wait && !has_work ? 0 : EVLOOP_NONBLOCK)) < 0)
        log_fatal("A worker's event loop failed: %s", strerror(errno));
    uint64_t started_at = clock_ticks();
    clock_refresh();
    take_woken();
    turns_take();
    uint64_t now = clock_ticks();
    return now > started_at ? now - started_at : 0;
}

/* Lets a script that has overrun give this thread's other clients their answers. */
static void serve_others(void)
{
    if (!own) /* a primary sent the script */
        return;
    int64_t frozen = clock_now();
    serve(false);
    clock_thread_now = frozen;
}

/* Its request may have come while this worker was busy with another's. */
static bool has_just_spoken(const struct connection *connection)
{
    return connection->awaits_input &&
           poll(&(struct pollfd){connection->client.socket, POLLIN, 0}, 1, 0) > 0;
}

static void close_idle_connection(struct connection *connection)
{
    log_verbose("Closing the idle client at %s.", connection->client.address);
    if (connection->has_requests) {
        connection_hang_up(connection);
        turns_give(connection);
    } else {
        client_kill(&connection->client);
    }
}

/* Returns whether there may be more. */
static bool close_idle_connections(void)
{
    int64_t timeout = network_settings.timeout * 1000;
    struct connection *connection;
    int left = IDLE_CLOSES_AT_ONCE;
    if (timeout == 0)
        return false;
    TAILQ_FOREACH (connection, &own->all, all_link) {
        struct client *client = &connection->client;
        if (client->active_at > clock_now()) /* the clock has been set back */
            client->active_at = clock_now();
        if (!client_may_time_out(client) || clock_now() - client->active_at <= timeout ||
            has_just_spoken(connection))
            continue;
        /* One that was hung up on earlier may still be running its last requests. */
        left -= !connection->output_has_ended;
        close_idle_connection(connection);
        if (left == 0)
            return true;
    }
    return false;
}

static void on_tick(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what, (void)context;
    own->upkeep_is_due = true;
    footprint_fit((size_t)(own - workers), worker_count);
    if (++own->ticks % TICKS_PER_SECOND == 0 || own->has_idle_connections)
        own->has_idle_connections = close_idle_connections();
    own->balance_is_due |= own->ticks % TICKS_PER_BALANCE == 0;
}

static void *run_worker(void *worker)
{
    own = worker;
    store_attach_thread();
    command_stats_attach_thread();
    turns_attach_thread(end_turn);
    footprint_fit((size_t)(own - workers), worker_count);
    if (network_settings.io_uring && !transfer_attach_thread() && own == workers)
        log_notice("io_uring is not available, so each read and write is a system call.");

    struct event *tick = event_new(own->base, -1, EV_PERSIST, on_tick, NULL);
    struct event *doorbell =
        event_new(own->base, own->doorbell, EV_READ | EV_PERSIST, on_doorbell, NULL);
    if (!tick || !doorbell || event_add(doorbell, NULL) != 0 ||
        event_add(tick, &(struct timeval){.tv_usec = 1000000 / TICKS_PER_SECOND}) != 0)
        log_fatal("Cannot set up a worker's events.");
    sem_post(&workers_set_up);

    load_begin_period(&own->meter);
    while (!own->must_stop) {
        uint64_t ticks = serve(!own->upkeep_is_due);
        own->meter.serving_ticks += ticks;
        counter_add(COUNTER_LOOP_CYCLES, 1);
        counter_add(COUNTER_LOOP_TICKS, (int64_t)ticks);
        if (own->balance_is_due)
            end_period();
        if (own->upkeep_is_due || upkeep_is_urgent())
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
    propagation_release_thread();
    store_detach_thread();
    return NULL;
}

static void start_worker(struct worker *worker)
{
    pthread_mutex_init(&worker->lock, NULL);
    TAILQ_INIT(&worker->all);
    TAILQ_INIT(&worker->woken);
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
    balance = balance_create(count);
    sem_init(&workers_set_up, 0, 0);
    for (size_t i = 0; i < count; i++)
        start_worker(&workers[i]);
    /* Whatever a worker lacks is then found before the snapshot is loaded. */
    for (size_t set_up = 0; set_up < count;)
        set_up += sem_wait(&workers_set_up) == 0;
}

void workers_stop(void)
{
    for (size_t i = 0; i < worker_count; i++) {
        pthread_mutex_lock(&workers[i].lock);
        workers[i].must_stop = true;
        pthread_mutex_unlock(&workers[i].lock);
        ring_doorbell(&workers[i]);
    }
    for (size_t i = 0; i < worker_count; i++)
        pthread_join(workers[i].thread, NULL);
    for (size_t i = 0; i < worker_count; i++) {
        event_base_free(workers[i].base);
        close(workers[i].doorbell);
    }
    balance_destroy(balance);
    memory_free(workers);
}
