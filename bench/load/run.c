#include "bench/load/run.h"

#include <err.h>
#include <stdlib.h>
#include <time.h>

#include "bench/common/link.h"
#include "bench/load/batch.h"
#include "bench/load/dial.h"
#include "server/base/memory.h"

enum {
    LONGEST_WAIT_MS = 50
};

struct connection {
    struct link link;
    uint64_t due; /* When the batch in flight should have left. */
    struct scanner scanner;
};

static const struct link_driver *driver;
static struct connection *connections;

/* A queue of the connections that have no batch in flight. */
static struct {
    struct connection **ring;
    size_t size, first, count;
} idle;

static struct {
    bool (*scan)(struct scanner *scanner, struct bytes input, struct tally *tally);
    struct results *results;
    uint64_t last_progress;
} current;

static uint64_t nanoseconds_on(clockid_t clock)
{
    struct timespec time;
    if (clock_gettime(clock, &time) < 0)
        err(EXIT_FAILURE, "cannot read a clock");
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

static double server_cpu_seconds(const struct options *options)
{
    clockid_t clock;
    if (!options->server_pid)
        return 0;
    if (clock_getcpuclockid((pid_t)options->server_pid, &clock) != 0)
        errx(EXIT_FAILURE, "there is no process %d", (int)options->server_pid);
    return (double)nanoseconds_on(clock) / 1e9;
}

static void become_idle(struct connection *connection)
{
    idle.ring[(idle.first + idle.count++) % idle.size] = connection;
}

static void on_received(struct link *link, struct bytes input)
{
    struct connection *connection = CONTAINER_OF(link, struct connection, link);
    if (!current.scan(&connection->scanner, input, &current.results->tally))
        errx(EXIT_FAILURE, "the server's reply is malformed, or answers no request");
    if (scanner_is_done(&connection->scanner)) {
        current.last_progress = nanoseconds_on(CLOCK_MONOTONIC);
        latency_record(&current.results->latency, current.last_progress - connection->due);
        become_idle(connection);
    }
}

static void on_closed(struct link *link, int error)
{
    (void)link;
    const char *said = current.results->tally.first_error;
    errx(EXIT_FAILURE, "the server closed a connection%s%s", *said || error ? ": " : "",
         *said || !error ? said : strerror(error));
}

const char *run_connect(const struct options *options)
{
    static const struct link_handlers handlers = {.received = on_received, .closed = on_closed};
    driver = link_start(options->io, &handlers);
    connections = memory_zeroed(options->connections, sizeof *connections);
    idle.ring = memory_zeroed(options->connections, sizeof(struct connection *));
    idle.size = options->connections;
    for (size_t i = 0; i < options->connections; i++) {
        link_open(&connections[i].link, dial(options));
        become_idle(&connections[i]);
        if (options->idle_pairs)
            dial(options); /* It stays open until the process ends. */
    }
    return driver->name;
}

/* Returns false if the requests have run out. */
static bool send_batch(struct batcher *batcher, uint64_t due)
{
    struct connection *connection = idle.ring[idle.first];
    if (!batcher_next(batcher, &connection->link.output, &connection->scanner))
        return false;
    idle.first = (idle.first + 1) % idle.size;
    idle.count--;
    connection->due = due;
    link_flush(&connection->link);
    return true;
}

/*
 * At a fixed rate, a batch's clock starts when it is due, even if every connection is waiting then.
 * Otherwise a pause of the server would count against only the few batches in flight.
 */
static uint64_t next_due(const struct batcher *batcher, uint64_t start, uint64_t now)
{
    if (!batcher->options->rate)
        return now;
    double sent = (double)(batcher->reads + batcher->writes);
    return start + (uint64_t)(sent * 1e9 / (double)batcher->options->rate);
}

static void await_replies(const struct options *options, uint64_t now, uint64_t milliseconds)
{
    if (idle.count == idle.size)
        current.last_progress = now;
    else if ((double)(now - current.last_progress) > options->timeout * 1e9)
        errx(EXIT_FAILURE, "the server has not answered for %g seconds", options->timeout);
    driver->turn(milliseconds < LONGEST_WAIT_MS ? (int)milliseconds : LONGEST_WAIT_MS);
}

/* Returns whether the requests ran out before the time did. */
static bool send_batches(struct batcher *batcher, uint64_t start)
{
    uint64_t end = start + (uint64_t)(batcher->options->seconds * 1e9);
    for (uint64_t now = start; now < end; now = nanoseconds_on(CLOCK_MONOTONIC)) {
        uint64_t due = now;
        while (idle.count && (due = next_due(batcher, start, now)) <= now)
            if (!send_batch(batcher, due))
                return true;
        /* Rounding down spins through the last millisecond, which keeps the schedule exact. */
        uint64_t until_due = (due - now) / 1000000 + batcher->options->no_spin;
        await_replies(batcher->options, now, idle.count ? until_due : LONGEST_WAIT_MS);
    }
    return false;
}

void run_load(const struct options *options, const struct workload *workload,
              struct results *results)
{
    struct batcher batcher = batcher_create(options, workload);
    memset(results, 0, sizeof *results);
    current.scan = options->memcached ? scanner_read_memcached : scanner_read_resp;
    current.results = results;

    double server_cpu_start = server_cpu_seconds(options);
    uint64_t cpu_start = nanoseconds_on(CLOCK_PROCESS_CPUTIME_ID);
    uint64_t start = current.last_progress = nanoseconds_on(CLOCK_MONOTONIC);
    results->complete = send_batches(&batcher, start);
    while (idle.count < idle.size)
        await_replies(options, nanoseconds_on(CLOCK_MONOTONIC), LONGEST_WAIT_MS);

    results->seconds = (double)(nanoseconds_on(CLOCK_MONOTONIC) - start) / 1e9;
    results->cpu_seconds = (double)(nanoseconds_on(CLOCK_PROCESS_CPUTIME_ID) - cpu_start) / 1e9;
    results->server_cpu_seconds = server_cpu_seconds(options) - server_cpu_start;
    results->reads = batcher.reads;
    results->writes = batcher.writes;
    batcher_release(&batcher);
}
