/* Connections move from busy workers to idle ones, and their clients notice nothing. */
#include <pthread.h>
#include <stdatomic.h>

#include "tests/support/caller.h"

enum {
    WORKERS = 4,
    APPLICATIONS = 6
};

static struct application {
    pthread_t thread;
    struct caller *caller;
    int number;
} applications[APPLICATIONS];
static _Atomic bool must_stop;

/* Opens connections that all go to one worker, since connections go to the workers in turn. */
static void open_applications(const struct server *server, void *(*run)(void *))
{
    for (int i = 0; i < APPLICATIONS; i++) {
        applications[i] = (struct application){.caller = caller_open(), .number = i};
        CALLER_EXPECT(applications[i].caller, "PING\r\n", "+PONG\r\n");
        for (int idle = 1; idle < WORKERS; idle++)
            EXPECT(link_open(server), "PING", "PONG");
    }
    for (int i = 0; i < APPLICATIONS; i++)
        CHECK_INT(pthread_create(&applications[i].thread, NULL, run, &applications[i]), 0);
}

static void await_moves(struct link *link)
{
    WAIT_UNTIL(info_integer(link, "moved_connections") >= APPLICATIONS / 2);
    must_stop = true;
    for (int i = 0; i < APPLICATIONS; i++)
        CHECK_INT(pthread_join(applications[i].thread, NULL), 0);
}

/* Each round ends inside a transaction, and halfway through a request. */
static void *count_up(void *argument)
{
    const struct application *application = argument;
    struct caller *caller = application->caller;
    CALLER_EXPECT(caller, test_format("SELECT %d\r\nMULTI\r\nIN", application->number),
                  "+OK\r\n+OK\r\n");
    for (int count = 1; !must_stop; count++)
        CALLER_EXPECT(caller, "CR n\r\nEXEC\r\nBITCOUNT big\r\nMULTI\r\nIN",
                      test_format("+QUEUED\r\n*1\r\n:%d\r\n:1\r\n+OK\r\n", count));
    return NULL;
}

static struct link *start_with_work(struct server *server)
{
    struct link *link = link_open(server);
    for (int db = APPLICATIONS; db-- > 0;) {
        CHECK_TEXT(ask(link, "SELECT %d", db), "OK");
        EXPECT(link, "SETBIT big 8000000 1", "0");
    }
    return link;
}

CALLER_TEST(busy_connections_spread_out_and_keep_their_state)
{
    struct server *server = caller_start_server("");
    struct link *link = start_with_work(server);
    open_applications(server, count_up);
    await_moves(link);
}

/* Each hands a token to the next, so every one is woken by another thread as it moves. */
static void *pass_tokens(void *argument)
{
    const struct application *application = argument;
    int number = application->number;
    const char *requests = test_format("BITCOUNT big\r\nLPUSH q%d t\r\nBRPOP q%d 0\r\n",
                                       (number + 1) % APPLICATIONS, number);
    const char *popped = test_format("\r\n*2\r\n$2\r\nq%d\r\n$1\r\nt\r\n", number);
    while (!must_stop) {
        CALLER_EXPECT(application->caller, requests, ":1\r\n:");
        caller_receive(application->caller, 1); /* the list's length, which is under ten */
        CALLER_EXPECT(application->caller, "", popped);
    }
    caller_send(application->caller, test_format("LPUSH q%d t\r\n", (number + 1) % APPLICATIONS));
    return NULL;
}

CALLER_TEST(a_connection_that_moves_is_still_woken)
{
    struct server *server = caller_start_server("");
    struct link *link = start_with_work(server);
    open_applications(server, pass_tokens);
    await_moves(link);
}
