/* A write that needs very many victims leaves most of them to upkeep, and its client waits. */
#include <stdlib.h>

#include "tests/support/fill.h"

enum {
    LIMIT = 32 << 20,
    LARGE = 12 << 20
};

static struct server *start_full(void)
{
    struct server *server = server_start(test_format("--threads 1 --maxmemory %d", LIMIT));
    struct link *link = link_open(server);
    fill_keys(link, "small:", 0, 300000, 60, "");
    CHECK(info_integer(link, "evicted_keys") > 0);
    return server;
}

static int64_t used_memory_in(const char *info)
{
    CHECK_CONTAINS(info, "used_memory:");
    return strtoll(strstr(info, "used_memory:") + strlen("used_memory:"), NULL, 10);
}

TEST(the_debt_is_paid_after_the_write_and_before_the_clients_next)
{
    struct link *link = link_open(start_full());
    link_queue(link, "SETRANGE large %d x", LARGE);
    link_queue(link, "INFO memory");
    link_queue(link, "PERSIST large");
    link_queue(link, "INFO memory");
    link_receive(link);
    CHECK_BETWEEN(used_memory_in(link_receive(link)), LIMIT + 1, LIMIT + 2 * LARGE);
    CHECK_TEXT(link_receive(link), "0");
    CHECK_BETWEEN(used_memory_in(link_receive(link)), 0, 1.001 * LIMIT);
}

TEST(many_large_writers_leave_one_debt_at_a_time)
{
    enum {
        WRITERS = 8,
        SIZE = 2 << 20
    };
    struct server *server = start_full();
    struct link *links[WRITERS];
    for (int i = 0; i < WRITERS; i++)
        links[i] = link_open(server);
    for (int i = 0; i < WRITERS; i++)
        link_send(links[i], "SETRANGE large%d %d x", i, SIZE);
    for (int i = 0; i < WRITERS; i++)
        CHECK_TEXT(link_receive(links[i]), test_format("%d", SIZE + 1));
    CHECK_BETWEEN(info_integer(links[0], "used_memory_peak"), LIMIT, LIMIT + 3 * SIZE);
}

TEST(a_client_in_debt_can_end_a_pause)
{
    struct link *link = link_open(start_full());
    link_queue(link, "MULTI");
    link_queue(link, "SETRANGE large %d x", LARGE);
    link_queue(link, "EXEC");
    link_queue(link, "CLIENT PAUSE 1000000 WRITE");
    link_queue(link, "LLEN list");
    link_queue(link, "CLIENT UNPAUSE");
    for (int i = 0; i < 6; i++)
        CHECK(link_receive(link)[0] != '-');
    WAIT_UNTIL(info_integer(link, "used_memory") <= LIMIT);
}
