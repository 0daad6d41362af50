/* When snapshots are written, what they hold, and what a failure leaves behind. */
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/base/macros.h"
#include "tests/support/dataset.h"
#include "tests/support/fill.h"

#define DEBUG "--enable-debug-command yes "
#define RULES "--save '3600 1' "

static void await_save(struct link *link, const char *status)
{
    WAIT_UNTIL(info_integer(link, "rdb_bgsave_in_progress") == 0);
    CHECK_TEXT(info_field(link, "rdb_last_bgsave_status"), status);
}

static void background_save(struct link *link, const char *status)
{
    EXPECT(link, "BGSAVE", "Background saving started");
    await_save(link, status);
}

/* What a server that starts on the snapshot answers. */
static const char *ask_snapshot(const char *command)
{
    struct server *server = server_start("");
    const char *reply = ask(link_open(server), "%s", command);
    server_stop(server);
    return reply;
}

static void check_no_temporary_file(void)
{
    CHECK(!strstr(in_scratch_folder("ls"), "temp-"));
}

static void check_reload(const char *flags)
{
    struct link *link = link_open(server_start(test_format(DEBUG "%s", flags)));
    EXPECT(link, "DEBUG SET-ACTIVE-EXPIRE 0", "OK");
    fill_keys(link, "flushed:", 0, 5000, 1, "EX 1000");
    EXPECT(link, "FLUSHALL ASYNC", "OK");
    dataset_fill(link, 600);
    EXPECT(link, "SET expired v EX 1", "OK");
    EXPECT(link, "DEBUG SHIFT-CLOCK 2000", "OK");
    const char *before = dataset_describe(link);
    EXPECT(link, "DEBUG RELOAD", "OK");
    CHECK_TEXT(dataset_describe(link), before);
    CHECK_INT(info_integer(link, "rdb_last_load_keys_loaded"), 24);
    EXPECT(link, "FCALL answer 0", "42");

    EXPECT_ERROR(link, "DEBUG RELOAD NOSAVE NOFLUSH", "already");
    EXPECT(link, "DEBUG RELOAD NOSAVE NOFLUSH MERGE", "OK");
    CHECK_TEXT(dataset_describe(link), before);
}

TEST_CASE(reloads, check_reload, "")
TEST_CASE(reloads_keys_outside_the_policy, check_reload, "--maxmemory-policy volatile-ttl")
TEST_CASE(reloads_from_two_queues, check_reload, "--eviction-policy s3-fifo")
TEST_CASE(reloads_from_an_array, check_reload, "--maxmemory-policy allkeys-lfu")

TEST(saves_a_key_that_its_own_transaction_added)
{
    struct link *link = link_open(server_start(DEBUG));
    EXPECT(link, "MULTI", "OK");
    EXPECT(link, "SET k v", "QUEUED");
    EXPECT(link, "DEBUG RELOAD", "QUEUED");
    EXPECT(link, "BGSAVE", "QUEUED");
    EXPECT(link, "APPEND k w", "QUEUED");
    EXPECT(link, "EXEC", "[OK, OK, Background saving scheduled, 2]");
    WAIT_UNTIL(info_integer(link, "total_forks") == 1);
    await_save(link, "ok");
    CHECK_TEXT(ask_snapshot("GET k"), "vw");
}

TEST(follows_its_rules)
{
    struct link *link = link_open(server_start(DEBUG "--save '1000 2'"));
    int64_t started = ask_integer(link, "LASTSAVE");
    EXPECT(link, "MSET a 1 b 2", "OK");
    CHECK_INT(info_integer(link, "rdb_changes_since_last_save"), 2);
    EXPECT(link, "DEBUG SHIFT-CLOCK 1001000", "OK");
    WAIT_UNTIL(ask_integer(link, "LASTSAVE") > started + 1000);
    CHECK_INT(info_integer(link, "rdb_changes_since_last_save"), 0);
    CHECK_INT(info_integer(link, "rdb_saves"), 1);
    CHECK_TEXT(ask_snapshot("DBSIZE"), "2");

    EXPECT(link, "FLUSHALL", "OK");
    CHECK_TEXT(ask_snapshot("DBSIZE"), "0");
}

/* With no command, it gets SIGTERM. */
static void check_stop(const char *flags, const char *command, const char *saved)
{
    struct server *server = server_start(flags);
    struct link *link = link_open(server);
    EXPECT(link, "SET k v", "OK");
    if (command)
        link_send(link, "%s", command);
    else
        CHECK_INT(kill(server->process, SIGTERM), 0);
    CHECK_INT(server_wait(server), 0);
    CHECK_TEXT(ask_snapshot("GET k"), saved);
}

TEST_CASE(sigterm_with_no_rules, check_stop, "", NULL, "(nil)")
TEST_CASE(sigterm_with_rules, check_stop, RULES, NULL, "v")
TEST_CASE(sigterm_as_configured, check_stop, "--shutdown-on-sigterm save", NULL, "v")
TEST_CASE(shutdown_with_rules, check_stop, RULES, "SHUTDOWN NOW", "v")
TEST_CASE(shutdown_save, check_stop, "", "SHUTDOWN SAVE", "v")
TEST_CASE(shutdown_nosave, check_stop, RULES, "SHUTDOWN NOSAVE", "(nil)")

TEST(refuses_what_redis_refuses)
{
    static const char *const commands[] = {"SHUTDOWN SAVE NOSAVE", "SHUTDOWN ABORT NOW",
                                           "SHUTDOWN ABORT",       "SHUTDOWN LATER",
                                           "BGSAVE NOW",           "BGSAVE SCHEDULE NOW"};
    struct link *link = link_open(server_start("")), *redis = link_open(server_start_redis(""));
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        EXPECT(link, commands[i], ask_for_error(redis, commands[i]));
}

TEST(sigterm_waits_for_a_stuck_script)
{
    struct server *server = server_start(RULES "--busy-reply-threshold 10");
    struct link *link = link_open(server), *runner = link_open(server);
    EXPECT(link, "SET k v", "OK");
    link_send(runner, "EVAL 'while true do end' 0");
    WAIT_UNTIL(ask_for_error(link, "PING"));
    EXPECT_ERROR(link, "SHUTDOWN", "BUSY");
    CHECK_INT(kill(server->process, SIGTERM), 0);
    WAIT_UNTIL(strstr(test_read_file(server->log_path), "when the running script ends"));
    link_send(link, "SCRIPT KILL");
    CHECK_INT(server_wait(server), 0);
    CHECK_TEXT(ask_snapshot("GET k"), "v");
}

/* Faults */

/* Leaves a snapshot of one key, and a server with too many for a pipe or a small disk. */
static struct link *outgrow_snapshot(struct server *server)
{
    struct link *link = link_open(server);
    EXPECT(link, "SET k v", "OK");
    EXPECT(link, "SAVE", "OK");
    fill_keys(link, "more:", 0, 2000, 1000, "");
    EXPECT(link, "CONFIG SET rdbcompression no", "OK");
    return link;
}

static void limit_file_size(const struct server *server, rlim_t bytes)
{
    CHECK_INT(prlimit(server->process, RLIMIT_FSIZE, &(struct rlimit){bytes, RLIM_INFINITY}, NULL),
              0);
}

TEST(a_full_disk_stops_writes_and_keeps_the_last_snapshot)
{
    struct server *server = server_start(RULES);
    struct link *link = outgrow_snapshot(server), *queued = link_open(server);
    limit_file_size(server, 100000);
    EXPECT_ERROR(link, "SAVE", "Cannot write the snapshot dump.rdb: File too large");
    EXPECT_ERROR(link, "SHUTDOWN", "Errors trying to SHUTDOWN");
    EXPECT(queued, "MULTI", "OK");
    EXPECT(queued, "DEL k", "QUEUED");
    background_save(link, "err");
    CHECK_CONTAINS(test_read_file(server->log_path), "saving failed. Cannot write");
    check_no_temporary_file();
    CHECK_TEXT(ask_snapshot("DBSIZE"), "1");

    EXPECT_ERROR(link, "DEL k", "MISCONF");
    EXPECT_ERROR(link, "PING", "MISCONF");
    EXPECT_ERROR(link, "EVAL 'return redis.call(\"del\", \"k\")' 0", "MISCONF");
    EXPECT_ERROR(queued, "EXEC", "MISCONF");
    EXPECT(link, "GET k", "v");
    EXPECT(link, "CONFIG SET stop-writes-on-bgsave-error no", "OK");
    EXPECT(link, "SET k w", "OK");
    EXPECT(link, "CONFIG SET stop-writes-on-bgsave-error yes", "OK");

    limit_file_size(server, RLIM_INFINITY);
    background_save(link, "ok");
    EXPECT(link, "DEL k", "1");
    limit_file_size(server, 100000);
    link_send(link, "SHUTDOWN FORCE");
    CHECK_INT(server_wait(server), 0);
    CHECK_TEXT(ask_snapshot("GET k"), "w");
}

/* Holds a save halfway, by putting a pipe where it writes. Returns the end that nobody reads. */
static int stall_save(const struct server *server, struct link *link, const char *command)
{
    char *path = test_scratch_path(test_format("temp-%d-dump.rdb", server->process));
    CHECK_INT(mkfifo(path, 0600), 0);
    struct pollfd pipe = {open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC), POLLIN, 0};
    link_send(link, "%s", command);
    WAIT_UNTIL(poll(&pipe, 1, 0) == 1 && pipe.revents & POLLIN);
    return pipe.fd;
}

static void check_killed_during(const char *command)
{
    struct server *server = server_start("");
    struct pollfd pipe = {stall_save(server, outgrow_snapshot(server), command), POLLIN, 0};
    CHECK_INT(kill(server->process, SIGKILL), 0);
    CHECK(WIFSIGNALED(server_wait(server)));
    WAIT_UNTIL(poll(&pipe, 1, 0) == 1 && pipe.revents & POLLHUP);
    CHECK_TEXT(ask_snapshot("DBSIZE"), "1");
}

TEST_CASE(killed_during_save, check_killed_during, "SAVE")
TEST_CASE(killed_during_bgsave, check_killed_during, "BGSAVE")

TEST(serves_during_a_background_save)
{
    struct server *server = server_start("");
    struct link *link = outgrow_snapshot(server);
    int early = raw_connect(server->port);
    RAW_EXPECT(early, "PING\r\n", "+PONG\r\n");
    stall_save(server, link, "BGSAVE");
    CHECK_TEXT(link_receive(link), "Background saving started");
    EXPECT(link, "SET k w", "OK");
    EXPECT_ERROR(link, "SAVE", "already in progress");
    EXPECT_ERROR(link, "BGSAVE SCHEDULE", "already in progress");
    CHECK_INT(info_integer(link, "current_save_keys_total"), 2001);
    CHECK_BETWEEN(info_integer(link, "current_save_keys_processed"), 1, 2000);

    /* The child does not hold a connection open. */
    raw_send_text(early, "QUIT\r\n");
    CHECK_TEXT(raw_receive(early, 100), "+OK\r\n");

    EXPECT(link, "FLUSHALL", "OK");
    await_save(link, "ok");
    check_no_temporary_file();
}

/* Concurrent writes */

struct counter {
    pthread_t thread;
    int socket;
    _Atomic int confirmed;
};

/* Raises a and b together, until the server goes. */
static void *count(void *context)
{
    struct counter *counter = context;
    static const char request[] = "MULTI\r\nHINCRBY a n 1\r\nGET hit\r\nHINCRBY b n 1\r\nEXEC\r\n"
                                  "GET hit\r\nECHO .\r\n";
    while (send(counter->socket, request, strlen(request), MSG_NOSIGNAL) > 0) {
        char reply[256];
        ssize_t length;
        do
            length = recv(counter->socket, reply, sizeof reply, 0);
        while (length > 0 && !memchr(reply, '.', (size_t)length));
        if (length <= 0)
            break;
        counter->confirmed++;
    }
    return NULL;
}

TEST(holds_one_moment_and_every_confirmed_write)
{
    struct server *server = server_start(RULES "--eviction-policy lru");
    struct link *link = link_open(server);
    EXPECT(link, "HSET a n 0", "1");
    fill_keys(link, "between:", 0, 10000, 10, "");
    EXPECT(link, "SET hit v", "OK");
    struct counter counters[3] = {0};
    for (size_t i = 0; i < COUNT_OF(counters); i++) {
        counters[i].socket = raw_connect(server->port);
        CHECK_INT(pthread_create(&counters[i].thread, NULL, count, &counters[i]), 0);
        WAIT_UNTIL(counters[i].confirmed > 0);
    }
    for (int round = 0; round < 3; round++) {
        background_save(link, "ok");
        CHECK_TEXT(
            ask_snapshot("EVAL \"local r = redis.call "
                         "return {r('hget', 'a', 'n') - r('hget', 'b', 'n'), r('dbsize')}\" 0"),
            "[0, 10003]");
    }

    server_stop(server);
    int confirmed = 0;
    for (size_t i = 0; i < COUNT_OF(counters); i++) {
        CHECK_INT(pthread_join(counters[i].thread, NULL), 0);
        confirmed += counters[i].confirmed;
    }
    CHECK_BETWEEN(ask_integer(link_open(server_start("")), "HGET b n"), confirmed,
                  confirmed + (int)COUNT_OF(counters));
}
