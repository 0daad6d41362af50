/* Clients that wait for a list or a sorted set. Connections go to the workers in turn. */
#include <pthread.h>
#include <stdlib.h>

#include "server/base/macros.h"
#include "tests/support/server.h"

static struct server *server;
static struct link *control;

static void start(void)
{
    server = server_start("--threads 4");
    control = link_open(server);
}

static int64_t blocked_clients(void)
{
    return info_integer(control, "blocked_clients");
}

static struct link *block_link(struct link *link, const char *command)
{
    int64_t before = blocked_clients();
    link_send(link, "%s", command);
    WAIT_UNTIL(blocked_clients() == before + 1);
    return link;
}

static struct link *block(const char *command)
{
    return block_link(link_open(server), command);
}

TEST(waiters_are_served_oldest_first_across_workers)
{
    start();
    struct link *waiters[8];
    for (size_t i = 0; i < COUNT_OF(waiters); i++)
        waiters[i] = block(i % 2 ? "BLPOP other q 0" : "BLPOP q q 0");
    EXPECT(control, "RPUSH q 0 1 2", "3");
    CHECK_INT(blocked_clients(), 5);
    EXPECT(control, "RPUSH q 3 4 5 6 7 8", "6");
    for (size_t i = 0; i < COUNT_OF(waiters); i++)
        CHECK_TEXT(link_receive(waiters[i]), test_format("[q, %zu]", i));
    EXPECT(control, "LRANGE q 0 -1", "[8]");
}

TEST(a_pipelined_pop_cannot_overtake_a_waiter)
{
    start();
    struct link *waiter = block("BRPOP q 0");
    int socket = raw_connect(server->port);
    RAW_EXPECT(socket, "RPUSH q a\r\nLPOP q\r\n", ":1\r\n$-1\r\n");
    CHECK_TEXT(link_receive(waiter), "[q, a]");
}

TEST(each_waiter_gets_its_own_type_and_count)
{
    start();
    struct link *list = block("BLMPOP 0 2 a k RIGHT COUNT 2"), *lowest = block("BZPOPMIN k 0");
    struct link *several = block("BZMPOP 0 1 k MAX COUNT 5");
    EXPECT(control, "SET k text", "OK");
    EXPECT(control, "DEL k", "1");
    EXPECT(control, "ZADD k 1 a 2 b 3 c", "3");
    CHECK_TEXT(link_receive(lowest), "[k, a, 1]");
    CHECK_TEXT(link_receive(several), "[k, [[c, 3], [b, 2]]]");
    EXPECT(control, "RPUSH k x y z", "3");
    CHECK_TEXT(link_receive(list), "[k, [z, y]]");
}

TEST(a_waiter_is_answered_in_its_own_protocol)
{
    start();
    int socket = raw_connect(server->port);
    RAW_EXPECT(socket, "HELLO 3\r\nBZPOPMAX z 0\r\n", "%");
    WAIT_UNTIL(blocked_clients() == 1);
    EXPECT(control, "ZADD z 1.5 a", "1");
    raw_send_text(socket, "QUIT\r\n");
    CHECK_CONTAINS(raw_receive(socket, 1000), "*3\r\n$1\r\nz\r\n$1\r\na\r\n,1.5\r\n");
}

TEST(a_timeout_gives_a_null_array_and_leaves_the_queue)
{
    start();
    int socket = raw_connect(server->port);
    RAW_EXPECT(socket, "BLPOP q 0.01\r\nBLMOVE q r LEFT LEFT 0.0001\r\nPING\r\n",
               "*-1\r\n*-1\r\n+PONG\r\n");
    CHECK_INT(blocked_clients(), 0);
    EXPECT(control, "RPUSH q a", "1");
    EXPECT(control, "LLEN q", "1");
    EXPECT_ERROR(control, "BLPOP q -1", "timeout is negative");
    EXPECT_ERROR(control, "BLPOP q soon", "timeout is not a float");
}

TEST(pipelined_commands_wait_behind_a_blocked_one)
{
    start();
    int socket = raw_connect(server->port);
    raw_send_text(socket, "BLPOP q 0\r\nINCR n\r\nBLPOP q 0\r\nINCR n\r\n");
    WAIT_UNTIL(blocked_clients() == 1);
    EXPECT(control, "GET n", "(nil)");
    EXPECT(control, "RPUSH q a b", "2");
    RAW_EXPECT(socket, "PING\r\n",
               "*2\r\n$1\r\nq\r\n$1\r\na\r\n:1\r\n*2\r\n$1\r\nq\r\n$1\r\nb\r\n:2\r\n+PONG\r\n");
}

TEST(a_client_that_has_gone_takes_nothing)
{
    start();
    struct link *killed = link_open(server);
    int64_t id = ask_integer(killed, "CLIENT ID");
    block_link(killed, "BLPOP q 0");
    struct link *closed = block("BLMOVE q r LEFT LEFT 0"), *patient = block("BLPOP q 0");
    link_close(closed);
    WAIT_UNTIL(blocked_clients() == 2);
    int socket = raw_connect(server->port);
    RAW_EXPECT(socket, test_format("CLIENT KILL ID %ld\r\nRPUSH q a\r\n", id), ":1\r\n:1\r\n");
    CHECK_TEXT(link_receive(patient), "[q, a]");
    WAIT_UNTIL(blocked_clients() == 0);
}

TEST(client_unblock_ends_a_wait)
{
    start();
    struct link *link = link_open(server);
    int64_t id = ask_integer(link, "CLIENT ID");
    CHECK_INT(ask_integer(control, "CLIENT UNBLOCK %ld", id), 0);
    block_link(link, "BLPOP q 0");
    CHECK_CONTAINS(ask(control, "CLIENT LIST ID %ld", id), "flags=b");
    CHECK_INT(ask_integer(control, "CLIENT UNBLOCK %ld", id), 1);
    CHECK_TEXT(link_receive(link), "(nil)");

    block_link(link, "BZPOPMIN q 100");
    CHECK_INT(ask_integer(control, "CLIENT UNBLOCK %ld ERROR", id), 1);
    CHECK_TEXT(link_receive(link), "-UNBLOCKED client unblocked via CLIENT UNBLOCK");
    CHECK_INT(blocked_clients(), 0);
    CHECK_CONTAINS(ask(control, "INFO errorstats"), "errorstat_UNBLOCKED:count=1");
}

TEST(an_element_runs_down_a_chain_of_moves)
{
    start();
    struct link *last = block("BLPOP c 0");
    struct link *movers[] = {block("BRPOPLPUSH b c 0"), block("BLMOVE a a LEFT RIGHT 0"),
                             block("BLMOVE a b LEFT RIGHT 0")};
    EXPECT(control, "RPUSH a x", "1");
    EXPECT(control, "DBSIZE", "0");
    for (size_t i = 0; i < COUNT_OF(movers); i++)
        CHECK_TEXT(link_receive(movers[i]), "x");
    CHECK_TEXT(link_receive(last), "[c, x]");
}

TEST(a_destination_of_the_wrong_type_passes_the_element_on)
{
    start();
    struct link *refused = block("BRPOPLPUSH q text 0"), *next = block("BRPOPLPUSH q list 0");
    EXPECT(control, "SET text 1", "OK");
    EXPECT(control, "RPUSH q a", "1");
    CHECK_CONTAINS(link_receive(refused), "-WRONGTYPE");
    CHECK_TEXT(link_receive(next), "a");
    EXPECT(control, "LRANGE list 0 -1", "[a]");
}

TEST(a_served_move_spoils_a_watch_on_its_destination)
{
    start();
    struct link *mover = block("BRPOPLPUSH q r 0");
    EXPECT(control, "WATCH r", "OK");
    EXPECT(link_open(server), "RPUSH q a", "1");
    CHECK_TEXT(link_receive(mover), "a");
    EXPECT(control, "MULTI", "OK");
    EXPECT(control, "EXEC", "(nil)");
}

static const char *transact(const char *const commands[])
{
    EXPECT(control, "MULTI", "OK");
    for (; *commands; commands++)
        EXPECT(control, *commands, "QUEUED");
    return ask(control, "EXEC");
}

#define TRANSACT(...) transact((const char *const[]){__VA_ARGS__, NULL})

TEST(waiters_see_only_the_end_of_a_transaction)
{
    start();
    struct link *mover = block("BLMOVE q r LEFT LEFT 0"), *either = block("BLPOP a b 0");
    CHECK_TEXT(TRANSACT("RPUSH q gone", "DEL q"), "[1, 1]");
    CHECK_INT(blocked_clients(), 2);
    CHECK_TEXT(TRANSACT("LPUSH q x", "LPUSH q y", "RPUSH b 1", "RPUSH a 2"), "[1, 2, 1, 1]");
    CHECK_TEXT(link_receive(mover), "y");
    CHECK_TEXT(link_receive(either), "[b, 1]");
}

TEST(nothing_blocks_inside_a_transaction)
{
    start();
    int socket = raw_connect(server->port);
    RAW_EXPECT(socket, "MULTI\r\nBLPOP q 0\r\nBRPOPLPUSH q r 0\r\nBZMPOP 0 1 q MIN\r\nEXEC\r\n",
               "+OK\r\n+QUEUED\r\n+QUEUED\r\n+QUEUED\r\n*3\r\n*-1\r\n$-1\r\n*-1\r\n");
}

/* The waiter is a mover, so that serving it needs a key which the command does not name. */
static void check_wakes(int db, const char *name, const char *command)
{
    start();
    struct link *waiter = block("BLMOVE q r LEFT LEFT 0");
    CHECK_TEXT(ask(control, "SELECT %d", db), "OK");
    CHECK_INT(ask_integer(control, "RPUSH %s 7", name), 1);
    CHECK_INT(blocked_clients(), 1);
    CHECK(!ask_for_error(control, command));
    CHECK_TEXT(link_receive(waiter), "7");
    EXPECT(waiter, "LRANGE r 0 -1", "[7]");
}

TEST_CASE(rename_wakes_a_waiter, check_wakes, 0, "other", "RENAME other q")
TEST_CASE(copy_wakes_a_waiter, check_wakes, 1, "other", "COPY other q DB 0")
TEST_CASE(move_wakes_a_waiter, check_wakes, 1, "q", "MOVE q 0")
TEST_CASE(swapdb_wakes_a_waiter, check_wakes, 1, "q", "SWAPDB 0 1")
TEST_CASE(sort_wakes_a_waiter, check_wakes, 0, "other", "SORT other STORE q")

enum {
    PRODUCERS = 4,
    ELEMENTS_EACH = 1500,
    ELEMENTS = PRODUCERS * ELEMENTS_EACH
};

static _Atomic int produced, consumed, deliveries[ELEMENTS];

static void *produce(void *unused)
{
    static const char *const pushes[] = {"RPUSH a", "LPUSH b", "RPUSH staged", "ZADD z 1"};
    struct link *link = link_open(server);
    for (int i = 0; i < ELEMENTS_EACH; i++)
        CHECK(ask_integer(link, "%s %d", pushes[(size_t)i % COUNT_OF(pushes)], produced++) > 0);
    return unused;
}

/* The timeouts are short, so that they race with deliveries. */
static void *consume(void *command)
{
    struct link *link = link_open(server);
    while (consumed < ELEMENTS) {
        const char *reply = ask(link, "%s", (const char *)command);
        CHECK(reply[0] != '-');
        if (reply[0] == '[') {
            deliveries[strtol(strpbrk(reply, "0123456789"), NULL, 10)]++;
            consumed++;
        }
    }
    return NULL;
}

TEST(no_element_is_lost_or_delivered_twice)
{
    static const char *const consumers[] = {
        "BLPOP a b 0.001",          "BRPOP b a 0.001",
        "BLMPOP 0.05 2 a b LEFT",   "BLMOVE staged a LEFT RIGHT 0.001",
        "BRPOPLPUSH staged b 0.05", "BRPOPLPUSH a staged 0.002",
        "BZPOPMIN z 0.001",         "BZMPOP 0.05 1 z MAX"};
    start();
    pthread_t threads[COUNT_OF(consumers) + PRODUCERS];
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        CHECK_INT(i < COUNT_OF(consumers)
                      ? pthread_create(&threads[i], NULL, consume, (void *)consumers[i])
                      : pthread_create(&threads[i], NULL, produce, NULL),
                  0);
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        pthread_join(threads[i], NULL);
    for (int i = 0; i < ELEMENTS; i++)
        CHECK_INT(deliveries[i], 1);
    EXPECT(control, "DBSIZE", "0");
    CHECK_INT(blocked_clients(), 0);
}
