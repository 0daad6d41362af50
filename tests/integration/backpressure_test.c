/* Clients that send faster than the server runs, or than they read. */
#include <stdlib.h>

#include "tests/support/caller.h"
#include "tests/support/fill.h"
#include "tests/support/usage.h"

enum {
    MEGABYTE = 1 << 20,
    ALLOWANCE = 32 * MEGABYTE
};

static void await_value(struct link *link, const char *key, int value)
{
    WAIT_UNTIL(strcmp(ask(link, "GET %s", key), test_format("%d", value)) == 0);
}

static void await_waiting_clients(struct link *link, int count)
{
    WAIT_UNTIL(info_integer(link, "reply_allowance_waiting_clients") == count);
}

CALLER_TEST(a_request_may_arrive_a_byte_at_a_time)
{
    struct link *watcher = link_open(caller_start_server(""));
    struct caller *caller = caller_open();
    const char *requests = "*3\r\n$3\r\nSET\r\n$1\r\na\r\n$2\r\nhi\r\nGET a\r\n";
    for (const char *byte = requests; *byte; byte++) {
        caller_send(caller, test_format("%c", *byte));
        EXPECT(watcher, "PING", "PONG");
    }
    CALLER_EXPECT(caller, "", "+OK\r\n$2\r\nhi\r\n");
}

CALLER_TEST(a_fast_sender_is_slowed_down)
{
    enum {
        BLOCK = 10000,
        BLOCKS = 50
    };
    struct link *link = link_open(caller_start_server("--client-query-buffer-limit 1mb"));
    caller_stream(caller_open(), repeated("SET a b\r\n", BLOCK), BLOCKS,
                  strlen("+OK\r\n") * BLOCK * BLOCKS);
    CHECK_BETWEEN(info_integer(link, "client_recent_max_input_buffer"), 0, MEGABYTE / 4.0);
}

CALLER_TEST(a_sender_that_blocks_now_and_then_is_slowed_down)
{
    enum {
        BLOCKS = 20
    };
    caller_start_server("--client-query-buffer-limit 1mb");
    const char *block = test_format("BLPOP q 0.02\r\nSET a %060000d\r\nSET a %060000d\r\n", 0, 0);
    caller_stream(caller_open(), block, BLOCKS, strlen("*-1\r\n+OK\r\n+OK\r\n") * BLOCKS);
}

static char *set_of_size(int size)
{
    return test_format("*3\r\n$3\r\nSET\r\n$1\r\na\r\n$%d\r\n%*s\r\n", size, size, "");
}

CALLER_TEST(the_query_buffer_limit_is_on_each_request)
{
    struct link *link = link_open(caller_start_server("--client-query-buffer-limit 1mb"));
    struct caller *caller = caller_open();
    caller_stream(caller, set_of_size(MEGABYTE - 100), 5, 5 * strlen("+OK\r\n"));
    /* TLS gives up its text a record at a time, so the limit can be passed by one. */
    caller_try_send(caller, set_of_size(MEGABYTE + 16 * 1024));
    CHECK_TEXT(caller_receive(caller, 100), "");
    CHECK_INT(info_integer(link, "client_query_buffer_limit_disconnections"), 1);
}

CALLER_TEST(requests_go_on_while_their_replies_are_not_read)
{
    struct link *link = link_open(caller_start_server(""));
    EXPECT(link, "SETRANGE big 20000000 a", "20000001");
    struct caller *caller = caller_open();
    caller_send(caller, "GET big\r\nINCR n\r\n");
    await_value(link, "n", 1);
    caller_send(caller, repeated("INCR n\r\n", 300000));
    await_value(link, "n", 300001);
    CHECK_INT(info_integer(link, "reply_allowance_waits"), 0);
    CHECK_BETWEEN(info_integer(link, "reply_allowance_used"), MEGABYTE, ALLOWANCE);
}

/* Its replies pass the allowance early, and more requests are left than the kernel holds. */
static void send_a_long_pipeline_and_then_read(const char *flags)
{
    enum {
        REQUESTS = 25000
    };
    struct link *link = link_open(caller_start_server(test_format("--maxmemory 100mb %s", flags)));
    CHECK_TEXT(ask(link, "SET %01200d %03000d", 0, 0), "OK");
    struct caller *caller = caller_open();
    caller_send(caller,
                repeated(test_format("*2\r\n$3\r\nGET\r\n$1200\r\n%01200d\r\n", 0), REQUESTS));
    await_waiting_clients(link, 1);
    const char *replies = repeated(test_format("$3000\r\n%03000d\r\n", 0), REQUESTS / 10);
    for (int i = 0; i < 10; i++)
        CHECK(strcmp(caller_receive(caller, strlen(replies)), replies) == 0);
}

CALLER_TEST(a_long_pipeline_does_not_deadlock)
{
    send_a_long_pipeline_and_then_read("");
}

CALLER_TEST(a_long_pipeline_does_not_deadlock_without_io_uring)
{
    send_a_long_pipeline_and_then_read("--io-uring no");
}

CALLER_TEST(clients_that_never_read_share_the_allowance_and_cost_no_data)
{
    enum {
        CLIENTS = 6
    };
    struct server *server = caller_start_server("--maxmemory 8mb");
    struct link *link = link_open(server);
    fill_keys(link, "big", 0, 4, MEGABYTE, "");
    for (int i = 0; i < CLIENTS; i++)
        caller_send(caller_open(), repeated("GET big0\r\n", 2000));
    await_waiting_clients(link, CLIENTS);
    CHECK_INT(info_integer(link, "reply_allowance"), ALLOWANCE);
    CHECK_BETWEEN(info_integer(link, "reply_allowance_used"), ALLOWANCE,
                  ALLOWANCE + 2 * CLIENTS * MEGABYTE);
    EXPECT(link, "DBSIZE", "4");

    /* One that reads is still served, though each of its replies has to wait for the last. */
    caller_stream(caller_open(), "GET big1\r\n", 20, 20 * (MEGABYTE + strlen("$1048576\r\n\r\n")));
}

CALLER_TEST(a_waiting_client_goes_on_when_the_total_falls_or_the_allowance_grows)
{
    struct link *link = link_open(caller_start_server("--maxmemory 200mb"));
    EXPECT(link, "SETRANGE big 25000000 a", "25000001");
    struct caller *first = caller_open();
    caller_send(first, "GET big\r\nINCR n\r\n");
    await_value(link, "n", 1);
    caller_send(caller_open(), "GET big\r\nINCR n\r\nGET big\r\nINCR n\r\n");
    await_waiting_clients(link, 1);
    EXPECT(link, "GET n", "1");

    caller_end(first, CALLER_CLOSE);
    await_value(link, "n", 2);
    await_waiting_clients(link, 1);
    EXPECT(link, "CONFIG SET maxmemory 2000mb", "OK");
    CHECK_INT(info_integer(link, "reply_allowance"), 100 * MEGABYTE);
    await_value(link, "n", 3);
}

CALLER_TEST(a_client_that_can_never_get_on_is_closed_and_the_wait_costs_no_time)
{
    struct server *server =
        caller_start_server("--maxmemory 200mb --client-query-buffer-limit 1mb");
    struct link *link = link_open(server);
    EXPECT(link, "SETRANGE big 50000000 a", "50000001");
    struct caller *caller = caller_open();
    caller_send(caller, "GET big\r\nINCR n\r\n");
    await_waiting_clients(link, 1);

    double cpu_seconds = usage_cpu_seconds(server->process);
    const char *filler = repeated(test_format("%-1000s\r\n", "PING"), 100);
    for (size_t sent = 0; caller_try_send(caller, filler);)
        CHECK((sent += strlen(filler)) < 64 * MEGABYTE);
    CHECK_BETWEEN(usage_cpu_seconds(server->process) - cpu_seconds, 0, 1);
    await_value(link, "n", 1);
    CHECK_INT(info_integer(link, "client_query_buffer_limit_disconnections"), 1);
}

/* The neighbour is woken as the pipeline starts, and sees how many scripts ran before its turn. */
CALLER_TEST(a_pipeline_of_slow_commands_lets_a_neighbour_in)
{
    enum {
        SCRIPTS = 256
    };
    struct server *server = caller_start_server("--threads 1");
    struct link *neighbour = link_open(server);
    const char *sha = test_format("%s", ask(neighbour, "SCRIPT LOAD \"for i = 1, 200000 do end "
                                                       "return redis.call('INCR', 'n')\""));
    struct caller *caller = caller_open();
    CALLER_EXPECT(caller, "PING\r\n", "+PONG\r\n");
    link_queue(neighbour, "BLPOP started 0");
    link_send(neighbour, "GET n");
    struct link *watcher = link_open(server);
    WAIT_UNTIL(info_integer(watcher, "blocked_clients") == 1);
    caller_send(caller, test_format("INCR n\r\nRPUSH started a\r\n%s",
                                    repeated(test_format("EVALSHA %s 0\r\n", sha), SCRIPTS)));
    CHECK_TEXT(link_receive(neighbour), "[started, a]");
    CHECK_BETWEEN(strtol(link_receive(neighbour), NULL, 10), 1, SCRIPTS / 2.0);
}
