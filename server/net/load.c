#include "server/net/load.h"

#include <math.h>
#include <time.h>

#include "server/base/clock.h"
#include "server/net/balance.h"
#include "server/net/connection.h"

static double cpu_microseconds(void)
{
    struct timespec used = {0};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    return (double)used.tv_sec * 1e6 + (double)used.tv_nsec / 1e3;
}

void load_begin_period(struct load_meter *meter)
{
    *meter = (struct load_meter){0, clock_ticks(), cpu_microseconds()};
}

/* The ticks include waits for a CPU or a lock, which count neither way. CPU time includes upkeep.
 */
double load_so_far(const struct load_meter *meter)
{
    double cpu_ticks =
        (cpu_microseconds() - meter->cpu_microseconds_before) * clock_ticks_per_microsecond();
    double busy = fmin((double)meter->serving_ticks, cpu_ticks);
    double idle = (double)(clock_ticks() - meter->began_at) - (double)meter->serving_ticks;
    return busy / (busy + fmax(idle, 1));
}

void load_clear_connections(struct connection_queue *all)
{
    struct connection *connection;
    TAILQ_FOREACH (connection, all, all_link)
        connection->recent_turns = connection->recent_ticks = 0;
}

/* What was not spent running requests went on system calls, and is shared out by turns. */
void load_share_out(const struct load_meter *meter, double load, const struct connection_queue *all,
                    struct balance_candidate *candidates)
{
    double running = 0, turns = 0;
    struct connection *connection;
    TAILQ_FOREACH (connection, all, all_link) {
        running += (double)connection->recent_ticks;
        turns += (double)connection->recent_turns;
    }
    double total = fmax((double)meter->serving_ticks, running + 1);
    double ticks_per_turn = (total - running) / fmax(turns, 1);
    TAILQ_FOREACH (connection, all, all_link) {
        double ticks =
            (double)connection->recent_ticks + (double)connection->recent_turns * ticks_per_turn;
        *candidates++ = (struct balance_candidate){connection, load * ticks / total};
    }
}
