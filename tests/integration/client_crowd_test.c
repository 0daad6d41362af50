/* Clients that a change does not concern add nothing to its cost. */
#include "tests/support/server.h"
#include "tests/support/usage.h"

enum {
    CROWD = 900,
    WRITES = 50000
};

static double cost_of_writes(const struct server *server, struct link *link, const char *write)
{
    double least = 0;
    for (int attempt = 0; attempt < 3; attempt++) {
        double before = usage_cpu_seconds(server->process);
        for (int done = 0; done < WRITES; done += 1000) {
            for (int i = 0; i < 1000; i++)
                link_queue(link, "%s", write);
            for (int i = 0; i < 1000; i++)
                CHECK(link_receive(link)[0] != '-');
        }
        double cost = usage_cpu_seconds(server->process) - before;
        least = attempt == 0 || cost < least ? cost : least;
    }
    return least;
}

static void check_crowd(const char *requests, const char *write)
{
    struct server *server = server_start("--threads 4");
    struct link *link = link_open(server);
    raw_send_text(raw_connect(server->port), requests);
    double with_one = cost_of_writes(server, link, write);
    for (int i = 0; i < CROWD; i++)
        raw_send_text(raw_connect(server->port), requests);
    server_await_workers(server);
    CHECK_BETWEEN(cost_of_writes(server, link, write) / with_one, 0, 4);
}

TEST_CASE(spoiled_watchers, check_crowd, "WATCH k\r\n", "SET k v")
TEST_CASE(watchers_of_another_database, check_crowd, "SELECT 1\r\nWATCH k\r\n", "SET k v")
TEST_CASE(waiters_for_another_type, check_crowd, "BZPOPMIN k 0\r\n", "LPUSH k v")
TEST_CASE(waiters_in_another_database, check_crowd, "SELECT 1\r\nBLPOP k 0\r\n", "LPUSH k v")
