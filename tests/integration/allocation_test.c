/* Memory that the system refuses. */
#include <hiredis/hiredis.h>
#include <sys/resource.h>
#include <sys/socket.h>

#include "protocol/buffer.h"
#include "server/base/macros.h"
#include "server/base/memory.h"
#include "tests/support/emulation.h"
#include "tests/support/server.h"
#include "tests/support/usage.h"

enum {
    MEGABYTE = 1 << 20
};

static struct server *server;
static struct link *control;

static void start(const char *flags)
{
    if (MEMORY_IS_SANITIZED)
        test_skip("a sanitizer maps its heap in advance");
    skip_if_emulated("qemu ignores RLIMIT_AS");
    server = server_start(flags);
    control = link_open(server);
}

/* From now on the server can map only that much more. */
static void leave_room(size_t bytes)
{
    server_await_workers(server); /* a thread that is still starting has more to map */
    rlim_t limit = usage_bytes(server->process, "VmSize") + bytes;
    CHECK_INT(prlimit(server->process, RLIMIT_AS, &((struct rlimit){limit, limit}), NULL), 0);
}

/* Sends zeros until the value is whole or the server hangs up. */
static void send_large(int socket, const char *head, size_t megabytes)
{
    static const char zeros[MEGABYTE];
    raw_send_text(socket, test_format("%s$%zu\r\n", head, megabytes * MEGABYTE));
    while (megabytes > 0 && send(socket, zeros, MEGABYTE, MSG_NOSIGNAL) == MEGABYTE)
        megabytes--;
    if (megabytes == 0)
        raw_send_text(socket, "\r\n");
}

TEST(a_size_that_a_client_chose_fails_only_that_client)
{
    /* The advisor's thread could ask for memory just when a client has taken the last of it. */
    start("--threads 1 --maxmemory 0 --advisor no");
    EXPECT(control, "SET kept value", "OK");
    EXPECT(control, "SETRANGE text 9999 a", "10000");
    EXPECT(control, "SETRANGE large 999999 a", "1000000");
    leave_room(32 * MEGABYTE);

    EXPECT_ERROR(control, "SETRANGE kept 400000000 a", "OOM");
    EXPECT_ERROR(control, "SETBIT new 3000000000 1", "OOM");
    EXPECT_ERROR(control, "LCS text text", "memory");
    EXPECT_ERROR(control, "EVAL \"return #('x'):rep(2e8)\" 0", "memory");

    int socket = raw_connect(server->port);
    send_large(socket, "*3\r\n$3\r\nSET\r\n$4\r\nkept\r\n", 400);
    CHECK_TEXT(raw_receive(socket, 1), "");
    CHECK_CONTAINS(test_read_file(server->log_path), "no memory for its requests");

    raw_send_text(socket = raw_connect(server->port), "MGET");
    for (int i = 0; i < 400; i++)
        raw_send_text(socket, " large");
    raw_send_text(socket, "\r\n");
    WAIT_UNTIL(strstr(test_read_file(server->log_path), "no memory for its replies"));
    EXPECT(control, "MGET kept new", "[value, (nil)]");
}

TEST(a_size_that_a_client_chose_fails_only_its_wait)
{
    start("--threads 1 --maxmemory 0 --advisor no");
    /* The request fits. The copy that would wait, and a place in line for each key, do not. */
    enum {
        KEYS = 1000000
    };
    leave_room(56 * MEGABYTE);
    int socket = raw_connect(server->port);
    raw_send_text(socket, test_format("*%d\r\n$5\r\nBLPOP\r\n", KEYS + 2));
    struct buffer keys = {0};
    for (int i = 0; i < KEYS; i++)
        buffer_append(&keys, bytes_of("$1\r\nq\r\n"));
    raw_send(socket, keys.data, keys.length);
    buffer_release(&keys);
    RAW_EXPECT(socket, "$1\r\n0\r\n", "-OOM");
    CHECK_INT(info_integer(control, "blocked_clients"), 0);
    EXPECT(control, "RPUSH q a", "1");
}

TEST(a_size_that_a_client_chose_fails_only_its_transaction)
{
    start("--threads 1 --maxmemory 0 --advisor no");
    leave_room(8 * MEGABYTE);
    /* The first error of a kind takes memory to count. */
    EXPECT_ERROR(control, "SETRANGE a 400000000 a", "OOM");
    EXPECT(control, "MULTI", "OK");
    const char *write = test_format("SET a %015000d", 0), *error;
    while (!(error = ask_for_error(control, write)))
        continue;
    CHECK_CONTAINS(error, "OOM");
    EXPECT_ERROR(control, "EXEC", "EXECABORT");
    EXPECT(control, "GET a", "(nil)");
}

/* `write` is the arguments of a redis.call(), in which `i` counts and `v` is 1,000 bytes. */
static void check_growth_by_steps(const char *write)
{
    start("--threads 4 --maxmemory 0");
    leave_room(24 * MEGABYTE);
    const char *script = test_format("EVAL \"local v = ('x'):rep(1000) "
                                     "for i = 1, 1e7 do redis.call(%s) end\" 0",
                                     write);
    EXPECT_ERROR(control, script, "OOM");
    CHECK(ask_integer(control, "DBSIZE") > 0);
    EXPECT(control, "FLUSHALL", "OK");
    WAIT_UNTIL(!ask_for_error(control, "HSET after field value"));
}
TEST_CASE(a_hash_stops_growing, check_growth_by_steps, "'HSET', 'k', i, v")
TEST_CASE(a_set_stops_growing, check_growth_by_steps, "'SADD', 'k', i .. v")
TEST_CASE(a_sorted_set_stops_growing, check_growth_by_steps, "'ZADD', 'k', 1, i .. v")
TEST_CASE(a_list_stops_growing, check_growth_by_steps, "'RPUSH', 'k', v")
TEST_CASE(a_stream_stops_growing, check_growth_by_steps, "'XADD', 'k', '*', 'f', v")
TEST_CASE(small_collections_stop_coming, check_growth_by_steps, "'HSET', i .. v, 'f', 1")

enum {
    LARGE_MEGABYTES = 20
};

/* The transaction holds its requests from before the room runs out. "@" is a large argument. */
static void queue_with_large_argument(const char *command)
{
    static const char zeros[LARGE_MEGABYTES * MEGABYTE];
    const char *words[8];
    size_t lengths[COUNT_OF(words)], count = 0;
    for (char *rest = test_format("%s", command), *word; (word = strsep(&rest, " ")); count++) {
        words[count] = *word == '@' ? zeros : word;
        lengths[count] = *word == '@' ? sizeof zeros : strlen(word);
    }
    CHECK_INT(redisAppendCommandArgv(link_context(control), (int)count, words, lengths), 0);
    CHECK_TEXT(link_receive(control), "QUEUED");
}

static void check_large_element(const char *command)
{
    start("--threads 4 --maxmemory 0");
    EXPECT(control, "RPUSH list a", "1");
    EXPECT(control, "XADD stream 1-1 f v", "1-1");
    EXPECT(control, "XGROUP CREATE stream g 0", "OK");
    int64_t used = ask_integer(control, "MEMORY USAGE stream");
    EXPECT(control, "MULTI", "OK");
    queue_with_large_argument(command);
    leave_room(12 * MEGABYTE);
    CHECK_CONTAINS(ask(control, "EXEC"), "OOM");
    EXPECT(control, "DBSIZE", "2");
    EXPECT(control, "LRANGE list 0 -1", "[a]");
    CHECK_INT(ask_integer(control, "MEMORY USAGE stream"), used);
    EXPECT(control, "RPUSH list b", "2");
}
TEST_CASE(a_large_value_is_refused, check_large_element, "HSET new field @")
TEST_CASE(a_large_member_is_refused, check_large_element, "SADD new a @")
TEST_CASE(a_large_scored_member_is_refused, check_large_element, "ZADD new 1 a 2 @")
TEST_CASE(a_large_push_is_refused, check_large_element, "RPUSH list b @")
TEST_CASE(a_large_replacement_is_refused, check_large_element, "LSET list 0 @")
TEST_CASE(a_large_insertion_is_refused, check_large_element, "LINSERT list BEFORE a @")
TEST_CASE(a_large_entry_is_refused, check_large_element, "XADD stream * f @")
TEST_CASE(a_large_group_name_is_refused, check_large_element, "XGROUP CREATE new @ 0 MKSTREAM")
TEST_CASE(a_large_consumer_name_is_refused, check_large_element,
          "XREADGROUP GROUP g @ STREAMS stream >")

/* `fill` is as `write` above, with a `v` of 12,000 bytes. The commands read the key "k". */
static void check_copies(const char *fill, const char *commands)
{
    start("--threads 4 --maxmemory 0");
    EXPECT(control, "SET target kept", "OK");
    EXPECT(control,
           test_format("EVAL \"local v = ('x'):rep(12000) "
                       "for i = 1, 5000 do redis.call(%s) end return 0\" 0",
                       fill),
           "0");
    /* The payload is compressed, and so says little of the size. */
    redisReply *payload = redisCommand(link_context(control), "DUMP k");
    CHECK(payload && payload->type == REDIS_REPLY_STRING);
    leave_room(12 * MEGABYTE);

    for (char *rest = test_format("COPY k target REPLACE%s", commands); rest;)
        EXPECT_ERROR(control, strsep(&rest, ";"), "OOM");
    CHECK_INT(redisAppendCommand(link_context(control), "RESTORE target 0 %b REPLACE", payload->str,
                                 payload->len),
              0);
    freeReplyObject(payload);
    CHECK_CONTAINS(link_receive(control), "OOM");
    EXPECT(control, "GET target", "kept");
}
TEST_CASE(copies_of_a_hash_are_refused, check_copies, "'HSET', 'k', i, v", "")
TEST_CASE(copies_of_a_set_are_refused, check_copies, "'SADD', 'k', i .. v",
          ";SUNIONSTORE target k;SINTERSTORE target k k;SDIFFSTORE target k none;SUNION k;"
          "ZUNIONSTORE target 1 k")
TEST_CASE(copies_of_a_sorted_set_are_refused, check_copies, "'GEOADD', 'k', 1, 1, i .. v",
          ";ZINTERSTORE target 1 k;ZDIFFSTORE target 1 k;ZUNION 1 k;ZRANGESTORE target k 0 -1;"
          "GEOSEARCHSTORE target k FROMLONLAT 1 1 BYRADIUS 1 km")
TEST_CASE(copies_of_a_list_are_refused, check_copies, "'RPUSH', 'k', v",
          ";SORT k ALPHA STORE target")
TEST_CASE(copies_of_a_stream_are_refused, check_copies, "'XADD', 'k', '*', 'f', v", "")

TEST(a_sort_that_gets_too_much_stores_nothing)
{
    start("--threads 4 --maxmemory 0");
    EXPECT(control, "SETRANGE value1 999999 a", "1000000");
    for (int i = 0; i < 200; i++)
        ask(control, "RPUSH ones 1");
    leave_room(24 * MEGABYTE);
    EXPECT_ERROR(control, "SORT ones GET value* STORE target", "OOM");
    EXPECT(control, "EXISTS target", "0");
}

TEST(an_element_that_cannot_be_moved_stays)
{
    start("--threads 4 --maxmemory 0");
    EXPECT(control, "MULTI", "OK");
    queue_with_large_argument("RPUSH list @");
    EXPECT(control, "EXEC", "[1]");
    leave_room(12 * MEGABYTE);
    EXPECT_ERROR(control, "LMOVE list target LEFT LEFT", "OOM");
    EXPECT(control, "EXISTS list target", "1");
}
