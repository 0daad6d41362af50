/* What is run and what is answered when a connection ends, however it ends. */
#include <signal.h>
#include <stdlib.h>

#include "server/base/macros.h"
#include "tests/support/caller.h"
#include "tests/support/fill.h"
#include "tests/support/held_script.h"

enum {
    MEGABYTE = 1 << 20
};

static void await_only_client(struct link *link)
{
    WAIT_UNTIL(info_integer(link, "connected_clients") == 1);
}

static struct caller *open_and_greet(void)
{
    struct caller *caller = caller_open();
    CALLER_EXPECT(caller, "PING\r\n", "+PONG\r\n");
    return caller;
}

CALLER_TEST(every_request_runs_however_the_client_goes)
{
    struct server *server = caller_start_server("");
    struct link *link = link_open(server);
    for (enum caller_ending ending = 0; ending < CALLER_ENDING_COUNT; ending++) {
        /* A server that is stopped meets the requests and their end together. */
        struct caller *caller = open_and_greet();
        CHECK_INT(kill(server->process, SIGSTOP), 0);
        caller_send(caller, repeated("INCR n\r\n", 5000));
        caller_end(caller, ending);
        CHECK_INT(kill(server->process, SIGCONT), 0);
        await_only_client(link);
        EXPECT(link, "GETDEL n", "5000");

        caller = open_and_greet();
        caller_send(caller, repeated("INCR n\r\n", 50000));
        caller_end(caller, ending);
        WAIT_UNTIL(strcmp(ask(link, "GET n"), "50000") == 0);
        if (ending == CALLER_HALF_CLOSE)
            CHECK_CONTAINS(caller_receive(caller, MEGABYTE), ":50000\r\n");
        await_only_client(link);
        EXPECT(link, "DEL n", "1");
    }
}

CALLER_TEST(an_unfinished_request_or_transaction_does_not_run)
{
    struct link *link = link_open(caller_start_server(""));
    struct caller *caller = open_and_greet();
    caller_send(caller, "INCR n\r\nMULTI\r\nINCR n\r\nEXEC\r\nMULTI\r\nINCR n\r\nEXEC");
    caller_end(caller, CALLER_CLOSE);
    await_only_client(link);
    EXPECT(link, "GET n", "2");
}

CALLER_TEST(quit_and_a_half_close_still_get_their_replies)
{
    caller_start_server("");
    struct caller *caller = caller_open();
    caller_send(caller, "QUIT\r\nPING\r\n");
    CHECK_TEXT(caller_receive(caller, 1000), "+OK\r\n");

    caller = caller_open();
    caller_send(caller, repeated("PING\r\n", 5000));
    caller_end(caller, CALLER_HALF_CLOSE);
    CHECK_TEXT(caller_receive(caller, MEGABYTE), repeated("+PONG\r\n", 5000));
}

CALLER_TEST(a_protocol_error_comes_after_the_earlier_replies_and_closes)
{
    caller_start_server("");
    struct caller *caller = caller_open();
    caller_send(caller, "PING\r\n*1\r\n$x\r\nPING\r\n");
    CHECK_TEXT(caller_receive(caller, 1000),
               "+PONG\r\n-ERR Protocol error: invalid bulk length\r\n");
}

CALLER_TEST(nothing_runs_after_a_request_that_ends_the_connection_or_blocks)
{
    static const char *const last_requests[] = {"QUIT", "*x", "CLIENT KILL USER own SKIPME no",
                                                "BLPOP q 0", "XREAD BLOCK 0 STREAMS s $"};
    struct link *link = link_open(caller_start_server(""));
    EXPECT(link, "ACL SETUSER own on nopass +@all ~*", "OK");
    for (size_t i = 0; i < COUNT_OF(last_requests); i++) {
        struct caller *caller = caller_open();
        CALLER_EXPECT(caller, "AUTH own any\r\nBLPOP other 0.001\r\n", "+OK\r\n*-1\r\n");
        EXPECT(link, "CLIENT PAUSE 600000 WRITE", "OK");
        caller_send(caller, test_format("INCR n\r\n%s\r\nINCR n\r\n", last_requests[i]));
        caller_end(caller, CALLER_CLOSE);
        EXPECT(link, "CLIENT UNPAUSE", "OK");
        await_only_client(link);
        EXPECT(link, "GETDEL n", "1");
    }
}

CALLER_TEST(a_blocked_client_that_goes_takes_no_element)
{
    struct link *link = link_open(caller_start_server(""));
    /* More than the kernel holds, so the close arrives only if the server reads on. */
    const char *requests = test_format("BLPOP q 0\r\n%s", repeated("INCR n\r\n", MEGABYTE * 3 / 4));
    for (enum caller_ending ending = 0; ending < CALLER_ENDING_COUNT; ending++) {
        struct caller *caller = open_and_greet();
        caller_send(caller, requests);
        caller_end(caller, ending);
        await_only_client(link);
        CHECK_INT(ask_integer(link, "RPUSH q a"), 1);
        EXPECT(link, "LPOP q", "a");
        EXPECT(link, "GET n", "(nil)");
    }
}

CALLER_TEST(a_client_that_goes_during_a_pause_has_its_requests_run_after_it)
{
    struct link *link = link_open(caller_start_server(""));
    EXPECT(link, "CLIENT PAUSE 600000 WRITE", "OK");
    for (enum caller_ending ending = 0; ending < CALLER_ENDING_COUNT; ending++) {
        struct caller *caller = open_and_greet();
        caller_send(caller, repeated("INCR n\r\n", 3000));
        caller_end(caller, ending);
    }
    WAIT_UNTIL(info_integer(link, "blocked_clients") == CALLER_ENDING_COUNT);
    EXPECT(link, "GET n", "(nil)");
    EXPECT(link, "CLIENT UNPAUSE", "OK");
    await_only_client(link);
    CHECK_INT(ask_integer(link, "GET n"), 3000 * CALLER_ENDING_COUNT);
}

CALLER_TEST(a_publisher_that_goes_while_it_is_throttled_has_its_requests_run)
{
    /* Connections go to the workers in turn, so the first and the last share one. */
    struct server *server = caller_start_server("--threads 3 --busy-reply-threshold 0");
    struct link *scripter = link_open(server), *link = link_open(server);
    EXPECT(link, "PING", "PONG");
    struct caller *publisher = open_and_greet();
    EXPECT(link_open(server), "SUBSCRIBE c", "[subscribe, c, 1]");
    script_hold(server, scripter, "", "return 1");

    CALLER_EXPECT(publisher,
                  test_format("*3\r\n$7\r\nPUBLISH\r\n$1\r\nc\r\n$%d\r\n%0*d\r\n", 2 * MEGABYTE,
                              2 * MEGABYTE, 0),
                  ":1\r\n");
    caller_send(publisher, repeated("INCR n\r\n", 5000));
    caller_end(publisher, CALLER_RESET);
    EXPECT(link, "GET n", "(nil)");
    script_release(server);
    WAIT_UNTIL(strcmp(ask(link, "GET n"), "5000") == 0);
}

static struct caller *open_waiting_for_the_allowance(struct link *link)
{
    EXPECT(link, "SETRANGE big 50000000 a", "50000001");
    EXPECT(link, "SET stale 1", "OK");
    struct caller *caller = open_and_greet();
    caller_send(caller, "GET big\r\nDEL stale\r\n");
    WAIT_UNTIL(info_integer(link, "reply_allowance_waits") == 1);
    return caller;
}

CALLER_TEST(a_client_that_waits_for_the_allowance_has_its_requests_run_when_it_goes)
{
    struct link *link = link_open(caller_start_server("--maxmemory 200mb"));
    struct caller *caller = open_waiting_for_the_allowance(link);
    EXPECT(link, "EXISTS stale", "1");
    caller_end(caller, CALLER_CLOSE);
    await_only_client(link);
    EXPECT(link, "EXISTS stale", "0");
    WAIT_UNTIL(info_integer(link, "reply_allowance_used") == 0);
    WAIT_UNTIL(info_integer(link, "reply_allowance_waiting_clients") == 0);
}

CALLER_TEST(the_idle_timeout_runs_what_waits_and_client_kill_does_not)
{
    struct link *link = link_open(caller_start_server("--maxmemory 200mb"));
    open_waiting_for_the_allowance(link);
    EXPECT(link, "CLIENT KILL TYPE normal", "1");
    await_only_client(link);
    EXPECT(link, "EXISTS stale", "1");

    EXPECT(link, "CONFIG RESETSTAT", "OK");
    open_waiting_for_the_allowance(link);
    EXPECT(link, "CONFIG SET timeout 1", "OK");
    await_only_client(link);
    EXPECT(link, "EXISTS stale", "0");
}

/* The last number that the server confirmed to a client that counts up from 0. */
static int64_t last_confirmed(struct caller *caller)
{
    char *replies = caller_receive(caller, MEGABYTE), *last = strrchr(replies, ':');
    return last ? strtoll(last + 1, NULL, 10) : 0;
}

CALLER_TEST(no_write_is_confirmed_that_the_last_snapshot_lacks)
{
    enum {
        WRITERS = 8
    };
    struct server *server = caller_start_server("--save '3600 1'");
    struct link *link = link_open(server);
    fill_keys(link, "k", 0, 20000, 100, "");
    struct caller *writers[WRITERS];
    for (int i = 0; i < WRITERS; i++)
        writers[i] = open_and_greet();
    link_send(link, "SHUTDOWN");
    /* These wait for the snapshot's locks, and run as soon as it is done. */
    WAIT_UNTIL(strstr(test_read_file(server->log_path), "Saving the last snapshot"));
    for (int i = 0; i < WRITERS; i++)
        caller_try_send(writers[i], repeated(test_format("INCR n%d\r\n", i), 10));
    CHECK_INT(server_wait(server), 0);

    link = link_open(server_start(""));
    EXPECT(link, "EXISTS k0", "1");
    for (int i = 0; i < WRITERS; i++)
        CHECK_BETWEEN(last_confirmed(writers[i]), 0, ask_integer(link, "INCRBY n%d 0", i));
}
