/* MIGRATE: against Redis's, in both directions, and with targets that are slow or broken. */
#include <netinet/in.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/replication.h"

#define PATIENT " 0 60000"

static char *migrate_to(int port, const char *rest)
{
    return test_format("MIGRATE 127.0.0.1 %d %s", port, rest);
}

static void move_every_type(struct server *from, struct server *to)
{
    const char *const values[][2] = {
        {"SETRANGE string 3000000 end", "GETRANGE string -5 -1"},
        {"SET timed 12 EX 5000", "GET timed"},
        {"RPUSH list a b 3", "LRANGE list 0 -1"},
        {"HSET hash a 1 b 2", "HGETALL hash"},
        {"SADD set a b c", "SORT set ALPHA"},
        {"ZADD zset 1.5 a 2 b", "ZRANGE zset 0 -1 WITHSCORES"},
        {"XADD stream 1-1 a b", "XRANGE stream - +"},
    };
    enum {
        COUNT = sizeof values / sizeof *values
    };
    struct link *source = link_open(from), *target = link_open(to);
    const char *expected[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        CHECK(!ask_for_error(source, values[i][0]));
        expected[i] = test_format("%s", ask(source, "%s", values[i][1]));
    }
    EXPECT(source,
           migrate_to(to->port, "'' 3 60000 KEYS string timed list none hash set zset stream"),
           "OK");
    EXPECT(source, "DBSIZE", "0");
    EXPECT(target, "SELECT 3", "OK");
    for (size_t i = 0; i < COUNT; i++)
        EXPECT(target, values[i][1], expected[i]);
    CHECK_BETWEEN(ask_integer(target, "TTL timed"), 4900, 5000);
    EXPECT(target, "TTL list", "-1");
}

TEST_CASE(every_type_moves_to_lazycache, move_every_type, server_start("--rdbcompression no"),
          server_start(""))
TEST_CASE(every_type_moves_to_redis, move_every_type, server_start(""), server_start_redis(""))
TEST_CASE(every_type_moves_from_redis, move_every_type, server_start_redis(""), server_start(""))

TEST(replies_and_effects_are_those_of_redis)
{
    /* Each runs on a, b and keys. The target has b already, and its port stands for the @. */
    const char *const cases[][3] = {
        {"MIGRATE 127.0.0.1 @ a 0 60000"},
        {"MIGRATE 127.0.0.1 @ a 0 60000 COPY"},
        {"MIGRATE 127.0.0.1 @ b 0 60000"},
        {"MIGRATE 127.0.0.1 @ b 0 60000 REPLACE"},
        {"MIGRATE 127.0.0.1 @ none 0 -5"},
        {"MIGRATE 127.0.0.1 @ '' 0 60000 KEYS"},
        {"MIGRATE 127.0.0.1 @ '' 0 60000 KEYS b a keys"},
        {"MIGRATE 127.0.0.1 @ '' 0 60000 KEYS a a"},
        {"MIGRATE 127.0.0.1 @ '' 0 60000 replace copy KEYS a b"},
        {"MIGRATE 127.0.0.1 @ a 0 60000 KEYS b"},
        {"MIGRATE 127.0.0.1 @ a 0 60000 AUTH"},
        {"MIGRATE 127.0.0.1 @ a 0 60000 AUTH2 me"},
        {"MIGRATE 127.0.0.1 @ a 0 60000 NONSENSE"},
        {"MIGRATE 127.0.0.1 @ a x 60000"},
        {"MIGRATE 127.0.0.1 @ a 0 x"},
        {"MULTI", "MIGRATE 127.0.0.1 @ '' 0 60000 KEYS a b", "EXEC"},
        {"EVAL \"return redis.call('MIGRATE', '127.0.0.1', @, 'a', 0, 60000)\" 0"},
        {"COMMAND GETKEYS MIGRATE h 1 '' 0 0 AUTH keys KEYS a keys b"},
        {"COMMAND GETKEYS MIGRATE h 1 a 0 0 AUTH2 keys keys COPY"},
        {"COMMAND GETKEYS MIGRATE h 1 a 0 0 KEYS b"},
    };
    struct server *to = server_start("");
    struct link *sources[] = {link_open(server_start("")), link_open(server_start_redis(""))};
    struct link *target = link_open(to);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const char *stories[2];
        for (int side = 0; side < 2; side++) {
            const char *story = cases[i][0];
            EXPECT(sources[side], "MSET a 1 b 2 keys 3", "OK");
            EXPECT(target, "FLUSHALL", "OK");
            EXPECT(target, "SET b old", "OK");
            for (size_t step = 0; step < 3 && cases[i][step]; step++) {
                const char *line = cases[i][step], *at = strchr(line, '@');
                if (at)
                    line = test_format("%.*s%d%s", (int)(at - line), line, to->port, at + 1);
                story = test_format("%s: %s", story, ask(sources[side], "%s", line));
            }
            stories[side] = test_format("%s %s %s", story, ask(sources[side], "MGET a b keys"),
                                        ask(target, "MGET a b keys"));
        }
        CHECK_TEXT(stories[0], stories[1]);
    }
}

TEST(nothing_is_sent_until_the_login_and_the_database_are_accepted)
{
    struct server *to = server_start_redis("--requirepass secret");
    struct link *source = link_open(server_start("")), *target = link_open(to);
    EXPECT(target, "AUTH secret", "OK");
    EXPECT(target, "ACL SETUSER mover on >word ~* +@all", "OK");
    EXPECT(source, "MSET a 1 b 2 c 3", "OK");
    EXPECT(source, migrate_to(to->port, "a" PATIENT " AUTH secret"), "OK");
    EXPECT(source, migrate_to(to->port, "b" PATIENT " AUTH2 mover word"), "OK");
    EXPECT_ERROR(source, migrate_to(to->port, "c" PATIENT), "replied with error: NOAUTH");
    EXPECT_ERROR(source, migrate_to(to->port, "c" PATIENT " AUTH wrong"), "error: WRONGPASS");
    EXPECT_ERROR(source, migrate_to(to->port, "c 99 60000 AUTH secret"), "out of range");
    EXPECT(source, "MGET a b c", "[(nil), (nil), 3]");
    EXPECT(target, "MGET a b c", "[1, 2, (nil)]");
}

TEST(a_user_moves_only_its_own_keys)
{
    struct server *to = server_start("");
    struct link *link = link_open(server_start(""));
    EXPECT(link, "MSET own 1 other 2", "OK");
    EXPECT(link, "ACL SETUSER default resetkeys ~own ~keys", "OK");
    EXPECT_ERROR(link, migrate_to(to->port, "''" PATIENT " KEYS other keys own"), "NOPERM");
    EXPECT(link, migrate_to(to->port, "''" PATIENT " KEYS own"), "OK");
}

TEST(a_connection_is_used_again_while_it_lasts)
{
    struct server *to = server_start("");
    struct link *source = link_open(server_start("")), *target = link_open(to);
    EXPECT(source, "MSET a 1 b 2 c 3", "OK");
    EXPECT(source, migrate_to(to->port, "a" PATIENT), "OK");
    EXPECT(source, migrate_to(to->port, "b 1 60000"), "OK");
    CHECK_INT(info_integer(source, "migrate_cached_sockets"), 1);
    CHECK_INT(info_integer(target, "total_connections_received"), 2);
    EXPECT(target, "CLIENT KILL TYPE normal", "1");
    EXPECT(source, migrate_to(to->port, "c" PATIENT), "OK");
    EXPECT(target, "MGET a b c", "[1, (nil), 3]");
}

TEST(it_is_one_command_to_those_who_look_on)
{
    struct server *from = server_start("--notify-keyspace-events Eg --slowlog-log-slower-than 0");
    struct server *to = server_start("--requirepass secret");
    struct link *source = link_open(from), *monitor = link_open(from), *listener = link_open(from);
    EXPECT(source, "MSET a 1 b 2", "OK");
    ask(listener, "SUBSCRIBE __keyevent@0__:del");
    EXPECT(monitor, "MONITOR", "OK");
    link_queue(source, "CLIENT REPLY SKIP");
    link_queue(source, "%s", migrate_to(to->port, "a" PATIENT " AUTH secret"));
    EXPECT(source, "EXISTS a", "0");

    CHECK_TEXT(link_receive(listener), "[message, __keyevent@0__:del, a]");
    while (!strstr(link_receive(monitor), "\"AUTH\" \"(redacted)\""))
        continue;
    CHECK_CONTAINS(link_receive(monitor), "EXISTS");
    CHECK_CONTAINS(info_field(source, "cmdstat_migrate"), "calls=1,");
    CHECK_CONTAINS(ask(source, "SLOWLOG GET"), "AUTH, (redacted)");
    CHECK(!strstr(ask(source, "SLOWLOG GET"), "secret"));
}

TEST(a_replica_loses_the_keys_that_moved_and_no_others)
{
    struct node primary = node_start(NODE_LAZYCACHE, "");
    struct node replica = replica_start(NODE_REDIS, primary, "");
    struct server *to = server_start("");
    EXPECT(link_open(to), "SET refused old", "OK");
    EXPECT(primary.link, "MSET moved 1 refused 2 copied 3 queued 4", "OK");
    EXPECT_ERROR(primary.link, migrate_to(to->port, "''" PATIENT " KEYS moved refused"), "BUSYKEY");
    EXPECT(primary.link, migrate_to(to->port, "copied" PATIENT " COPY"), "OK");
    EXPECT(primary.link, "MULTI", "OK");
    EXPECT(primary.link, migrate_to(to->port, "queued" PATIENT), "QUEUED");
    EXPECT(primary.link, "EXEC", "[OK]");
    replica_await_offset(replica, primary);
    EXPECT(replica.link, "MGET moved refused copied queued", "[(nil), 2, 3, (nil)]");
    CHECK(!strstr(ask(replica.link, "INFO commandstats"), "migrate"));
}

/* A target that the case plays itself, one step at a time. */

struct stage {
    struct server *server;
    struct link *mover, *other;
    int listener, port, peer;
};

static void read_through(int socket, const char *text)
{
    for (size_t matched = 0; text[matched];) {
        char byte;
        CHECK(read(socket, &byte, 1) == 1);
        matched = byte == text[matched] ? matched + 1 : byte == text[0];
    }
}

static void accept_selection(const struct stage *stage)
{
    read_through(stage->peer, "SELECT\r\n$1\r\n0\r\n");
    raw_send_text(stage->peer, "+OK\r\n");
}

/* Returns when the keys are on their way. */
static struct stage begin_moving(const char *flags, const char *arguments)
{
    struct stage stage = {server_start(flags), .listener = socket(AF_INET, SOCK_STREAM, 0)};
    struct sockaddr_in address = {AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    CHECK(bind(stage.listener, (void *)&address, sizeof address) == 0 &&
          getsockname(stage.listener, (void *)&address, &(socklen_t){sizeof address}) == 0 &&
          listen(stage.listener, 1) == 0);
    stage.port = ntohs(address.sin_port);
    stage.mover = link_open(stage.server);
    stage.other = link_open(stage.server);
    EXPECT(stage.mover, "MSET a first b second", "OK");
    link_send(stage.mover, "%s", migrate_to(stage.port, arguments));
    CHECK((stage.peer = accept(stage.listener, NULL, NULL)) >= 0);
    accept_selection(&stage);
    read_through(stage.peer, "first");
    return stage;
}

static void await_held(const struct stage *stage, int count)
{
    WAIT_UNTIL(info_integer(stage->other, "blocked_clients") == count);
}

static void hold_writers(const char *flags)
{
    struct stage stage = begin_moving(flags, "a" PATIENT);
    struct link *writer = link_open(stage.server), *transaction = link_open(stage.server);
    link_send(writer, "APPEND a x");
    EXPECT(transaction, "MULTI", "OK");
    EXPECT(transaction, "APPEND a x", "QUEUED");
    link_send(transaction, "EXEC");
    await_held(&stage, 3);
    EXPECT(stage.other, "GET a", "first");
    EXPECT(stage.other, "EVAL \"for i = 1, 9999 do redis.call('SET', i, i) end\" 0", "(nil)");

    raw_send_text(stage.peer, "+OK\r\n");
    CHECK_TEXT(link_receive(stage.mover), "OK");
    link_receive(writer);
    link_receive(transaction);
    EXPECT(stage.other, "GET a", "xx");
}

TEST_CASE(only_the_keys_writers_wait_on_one_thread, hold_writers, "--threads 1")
TEST_CASE(only_the_keys_writers_wait_on_four_threads, hold_writers, "--threads 4")

#define UNDECLARED(command) "EVAL \"redis.call(" command ")\" 0"

TEST(a_key_that_changes_on_the_way_is_sent_again)
{
    struct stage stage = begin_moving("", "a" PATIENT);
    EXPECT(stage.other, UNDECLARED("'SET', 'a', 'newer'"), "(nil)");
    raw_send_text(stage.peer, "+OK\r\n");
    accept_selection(&stage);
    read_through(stage.peer, "newer");
    read_through(stage.peer, "REPLACE");
    raw_send_text(stage.peer, "+OK\r\n");
    CHECK_TEXT(link_receive(stage.mover), "OK");
    EXPECT(stage.other, "EXISTS a", "0");
}

TEST(a_key_stays_if_its_second_copy_cannot_be_sent)
{
    struct stage stage = begin_moving("", "a" PATIENT);
    EXPECT(stage.other, UNDECLARED("'SET', 'a', 'newer'"), "(nil)");
    close(stage.listener);
    raw_send_text(stage.peer, "+OK\r\n");
    close(stage.peer);
    CHECK_CONTAINS(link_receive(stage.mover), "-IOERR");
    EXPECT(stage.other, "GET a", "newer");
}

TEST(a_key_that_keeps_changing_stays)
{
    struct stage stage = begin_moving("", "a" PATIENT);
    for (int round = 1; round <= 3; round++) {
        ask(stage.other, UNDECLARED("'EXPIRE', 'a', %d000"), round);
        raw_send_text(stage.peer, "+OK\r\n");
        if (round < 3) {
            accept_selection(&stage);
            read_through(stage.peer, "first");
        }
    }
    CHECK_CONTAINS(link_receive(stage.mover), "-TRYAGAIN");
    EXPECT(stage.other, "APPEND a !", "6");
}

static void break_off(const char *last_words)
{
    struct stage stage = begin_moving("", "''" PATIENT " KEYS a b");
    read_through(stage.peer, "second");
    raw_send_text(stage.peer, last_words);
    CHECK(shutdown(stage.peer, SHUT_WR) == 0);
    CHECK_TEXT(link_receive(stage.mover), "-IOERR error or timeout reading to target instance");
    EXPECT(stage.other, "MGET a b", "[(nil), second]");
}

TEST_CASE(only_acknowledged_keys_go_when_the_target_hangs_up, break_off, "+OK\r\n+O")
TEST_CASE(only_acknowledged_keys_go_when_it_talks_nonsense, break_off, "+OK\r\nHTTP/1.1 400\r\n")

TEST(a_pause_keeps_the_key_until_it_ends)
{
    struct stage stage = begin_moving("", "a" PATIENT);
    EXPECT(stage.other, "CLIENT PAUSE 600000 WRITE", "OK");
    raw_send_text(stage.peer, "+OK\r\n");
    WAIT_UNTIL(info_integer(stage.other, "migrate_cached_sockets") == 1);
    server_await_workers(stage.server);
    EXPECT(stage.other, "GET a", "first");
    EXPECT(stage.other, "CLIENT UNPAUSE", "OK");
    CHECK_TEXT(link_receive(stage.mover), "OK");
}

TEST(a_server_that_has_become_a_replica_keeps_the_key)
{
    struct stage stage = begin_moving("", "a" PATIENT);
    EXPECT(stage.other, test_format("REPLICAOF 127.0.0.1 %d", free_port()), "OK");
    raw_send_text(stage.peer, "+OK\r\n");
    CHECK_CONTAINS(link_receive(stage.mover), "-READONLY");
    EXPECT(stage.other, "REPLICAOF NO ONE", "OK");
    EXPECT(stage.other, "APPEND a !", "6");
}

TEST(killing_the_client_frees_the_key_and_the_connection)
{
    struct stage stage = begin_moving("", "a 0 9223372036854775807");
    EXPECT(stage.other, "CLIENT KILL TYPE normal", "1");
    EXPECT(stage.other, "APPEND a !", "6");
    raw_receive(stage.peer, 1000);
}

TEST(the_server_stops_without_waiting_for_the_target)
{
    server_stop(begin_moving("", "a 0 9223372036854775807").server);
}

TEST(a_target_that_never_answers_costs_the_timeout)
{
    struct server *server = server_start("--threads 4"), *stopped = server_start("");
    struct link *link = link_open(server);
    EXPECT(link, "SET a 1", "OK");
    EXPECT(link, migrate_to(free_port(), "a" PATIENT),
           "-IOERR error or timeout connecting to the client");
    CHECK(kill(stopped->process, SIGSTOP) == 0);
    CHECK(waitpid(stopped->process, NULL, WUNTRACED) > 0);
    EXPECT_ERROR(link, migrate_to(stopped->port, "a 0 50"), "IOERR");
    CHECK(kill(stopped->process, SIGCONT) == 0);

    const char *to_itself = migrate_to(server->port, "a 0 50");
    EXPECT_ERROR(link, to_itself, "IOERR");
    EXPECT(link, "MULTI", "OK");
    EXPECT(link, to_itself, "QUEUED");
    CHECK_CONTAINS(ask(link, "EXEC"), "IOERR");
    EXPECT(link, "GET a", "1");
}

TEST(no_increment_is_lost_or_counted_twice)
{
    enum {
        ROUNDS = 100,
        WRITERS = 3,
        BURST = 200
    };
    struct server *from = server_start("--threads 4"), *to = server_start("");
    struct link *source = link_open(from), *target = link_open(to), *writers[WRITERS];
    for (int i = 0; i < WRITERS; i++)
        writers[i] = link_open(from);
    int64_t moved = 0;
    for (int round = 0; round < ROUNDS; round++) {
        for (int i = 0; i < WRITERS * BURST; i++)
            (i < WRITERS * (BURST - 1) ? link_queue : link_send)(writers[i % WRITERS], "INCR n");
        CHECK(!ask_for_error(source, migrate_to(to->port, "n" PATIENT)));
        for (int i = 0; i < WRITERS * BURST; i++)
            link_receive(writers[i % WRITERS]);
        moved += ask_integer(target, "INCRBY n 0");
        EXPECT(target, "DEL n", "1");
    }
    CHECK_INT(moved + ask_integer(source, "INCRBY n 0"), ROUNDS * WRITERS * BURST);
}
