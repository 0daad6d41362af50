/* A primary of the test's own, for what no real server sends on demand. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "protocol/number.h"
#include "protocol/rdb/writer.h"
#include "protocol/reply.h"
#include "server/base/macros.h"
#include "server/base/text.h"
#include "tests/replication/checks.h"
#include "tests/support/dataset.h"

#define ID "0123456789012345678901234567890123456789"
#define MARK "abcdefghijabcdefghijabcdefghijabcdefghij"
/* With the key `new`, and no checksum. */
#define SNAPSHOT "REDIS0010\0\3new\1v\xff\0\0\0\0\0\0\0\0"

enum {
    FIRST_OFFSET = 1000
};

static struct node replica;
static int listener;
static FILE *connection;
static int64_t offset;

static void send_bytes(struct bytes bytes)
{
    raw_send(fileno(connection), bytes.data, bytes.length);
}

static const char *receive_line(void)
{
    char line[256];
    CHECK(fgets(line, sizeof line, connection));
    return *line == '\n' ? receive_line() : test_format("%.*s", (int)strcspn(line, "\r"), line);
}

static const char *receive_request(void)
{
    const char *words = "";
    for (long left = strtol(receive_line() + 1, NULL, 10); left > 0; left--) {
        receive_line();
        words = test_format("%s%s%s", words, *words ? " " : "", receive_line());
    }
    return words;
}

static void accept_replica(void)
{
    if (connection)
        CHECK_INT(fclose(connection), 0);
    CHECK((connection = fdopen(raw_accept(listener), "r")));
}

/* Returns its PSYNC. */
static const char *shake_hands(void)
{
    accept_replica();
    const char *request;
    while (strncmp(request = receive_request(), "PSYNC", 5) != 0)
        send_bytes(bytes_of(strcmp(request, "PING") ? "-ERR unknown option\r\n" : "+PONG\r\n"));
    return request;
}

/* It has the key `old`. */
static void start_replica(const char *flags)
{
    int port = free_port();
    listener = raw_listen(port);
    replica = node_start(NODE_LAZYCACHE, flags);
    EXPECT(replica.link, "SET old v", "OK");
    CHECK_TEXT(ask(replica.link, "REPLICAOF 127.0.0.1 %d", port), "OK");
}

static void send_snapshot(struct bytes snapshot, bool is_marked)
{
    const char *preamble = is_marked ? "EOF:" MARK : test_format("%zu", snapshot.length);
    send_bytes(
        bytes_of(test_format("\n+FULLRESYNC " ID " %d\r\n\n\n$%s\r\n", FIRST_OFFSET, preamble)));
    send_bytes(snapshot);
    send_bytes(bytes_of(is_marked ? MARK : ""));
    offset = FIRST_OFFSET;
}

static void send_in_stream(struct bytes bytes)
{
    send_bytes(bytes);
    offset += (int64_t)bytes.length;
}

static void send_command(const char *text)
{
    struct reply request = {0};
    reply_array(&request, text_count_words(bytes_of(text)));
    for (struct bytes rest = bytes_of(text), word; text_next_word(&rest, &word);)
        reply_bulk(&request, word);
    send_in_stream(buffer_bytes(&request.buffer));
    buffer_release(&request.buffer);
}

static void await_acknowledgement(void)
{
    send_command("REPLCONF GETACK *");
    WAIT_UNTIL(strcmp(receive_request(), test_format("REPLCONF ACK %" PRId64, offset)) == 0);
}

static void start_following(const char *flags, struct bytes snapshot)
{
    start_replica(flags);
    CHECK_TEXT(shake_hands(), "PSYNC ? -1");
    send_snapshot(snapshot, true);
    CHECK_TEXT(receive_request(), test_format("REPLCONF ACK %d", FIRST_OFFSET));
}

/* The handshake and the snapshot */

static void check_refusal(struct bytes answer, const char *logged)
{
    start_replica("");
    shake_hands();
    send_bytes(answer);
    AWAIT_LOG(replica, logged);
    EXPECT(replica.link, "KEYS *", "[old]");

    CHECK_TEXT(shake_hands(), "PSYNC ? -1");
    send_snapshot(LITERAL(SNAPSHOT), false);
    await_acknowledgement();
    EXPECT(replica.link, "KEYS *", "[new]");
}

#define REFUSAL(name, answer, logged) \
    TEST_CASE(the_old_data_outlasts_##name, check_refusal, LITERAL(answer), logged)
#define FULL "+FULLRESYNC " ID " 0\r\n"

REFUSAL(a_primary_that_is_loading, "-LOADING wait\r\n", "-LOADING wait")
REFUSAL(a_continuation_of_nothing, "+CONTINUE\r\n", "+CONTINUE")
REFUSAL(a_short_id, "+FULLRESYNC 0123 0\r\n", "+FULLRESYNC 0123 0")
REFUSAL(an_error_for_a_snapshot, FULL "-ERR BGSAVE failed\r\n", "BGSAVE failed")
REFUSAL(an_empty_snapshot, FULL "$EOF:" MARK "\r\n" MARK, "its snapshot cannot be read")
REFUSAL(a_bad_header, FULL "$18\r\nRADIS0010\xff\0\0\0\0\0\0\0\0", "offset 0")
REFUSAL(a_bad_checksum, FULL "$18\r\nREDIS0010\xff\1\0\0\0\0\0\0\0", "checksum")
REFUSAL(a_snapshot_with_no_end, FULL "$EOF:" MARK "\r\nREDIS0010\0\3new\1v" MARK, "its end")

REFUSAL(a_database_that_is_lacking,
        FULL "$30\r\nREDIS0010\0\1a\1v\xfe\x3f\0\1b\1v\xff\0\0\0\0\0\0\0\0", "it uses database 63")
REFUSAL(a_member_that_repeats, FULL "$26\r\nREDIS0010\2\1s\2\1m\1m\xff\0\0\0\0\0\0\0\0", "repeats")
REFUSAL(a_library_that_fails, FULL "$21\r\nREDIS0010\xf5\1x\xff\0\0\0\0\0\0\0\0", "library fails")

/* The check keeps only the start of a large value, so it cannot tell that the last member repeats.
 */
TEST(a_load_that_fails_halfway_leaves_no_part_and_no_offset)
{
    enum {
        MEMBERS = 100000
    };
    struct rdb_writer writer = {0};
    rdb_write_raw(&writer, LITERAL("REDIS0010\0\1a\1v\2\1s"));
    rdb_write_length(&writer, MEMBERS + 1);
    for (int i = 0; i <= MEMBERS; i++)
        rdb_write_string(&writer, number_format_integer(i % MEMBERS, (char[INTEGER_TEXT_SIZE]){0}));
    rdb_write_raw(&writer, LITERAL("\xff\0\0\0\0\0\0\0\0"));

    start_following("", LITERAL(SNAPSHOT));
    CHECK_CONTAINS(shake_hands(), "PSYNC " ID);
    send_snapshot(buffer_bytes(&writer.buffer), true);
    buffer_release(&writer.buffer);
    AWAIT_LOG(replica, "repeats");
    CHECK_TEXT(shake_hands(), "PSYNC ? -1");
    EXPECT(replica.link, "DBSIZE", "0");
    CHECK_INT(info_integer(replica.link, "slave_repl_offset"), 0);
    CHECK_INT(info_integer(replica.link, "slave_priority"), 0);
}

TEST(a_long_load_refuses_clients_and_keeps_the_link_alive)
{
    start_replica("--key-load-delay 600000");
    shake_hands();
    struct rdb_writer writer = {0};
    rdb_write_raw(&writer, LITERAL("REDIS0010\0\1k"));
    rdb_write_string(&writer, bytes_of(test_format("%0300000d", 0)));
    rdb_write_raw(&writer, LITERAL("\0\1l\1v\xff\0\0\0\0\0\0\0\0"));
    send_snapshot(buffer_bytes(&writer.buffer), false);
    buffer_release(&writer.buffer);
    send_command("DEL k");

    CHECK_INT(fgetc(connection), '\n');
    const char *reply = ask(replica.link, "EXISTS k l");
    CHECK(strstr(reply, "-LOADING") || strstr(ask(replica.link, "INFO"), "\nloading:0"));
    await_acknowledgement();
    EXPECT(replica.link, "KEYS *", "[l]");
}

/* The stream */

/* Their times have passed here, and may not have on a primary whose clock is behind. */
TEST(a_deadline_that_has_passed_is_stored)
{
    static const char *const commands[] = {
        "HSET h d 4",
        "HPEXPIREAT h 1 FIELDS 1 d",
        "HPERSIST h FIELDS 1 d",
        "HSETEX h PXAT 1 FIELDS 1 f 6",
        "HGETEX h PERSIST FIELDS 1 f",
        "MSETEX 1 z 4 PXAT 1",
        "SET z 5 IFEQ 4",
    };
    start_following("", LITERAL(SNAPSHOT));
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        send_command(commands[i]);
    await_acknowledgement();
    EXPECT(replica.link, "HMGET h d f", "[4, 6]");
    EXPECT(replica.link, "GET z", "5");
    CHECK_INT(info_integer(replica.link, "unexpected_error_replies"), 0);
}

TEST(a_command_that_cannot_run_is_logged_and_counted)
{
    static const char *const commands[] = {
        "JSON.SET k $ 1", "INCR new",    "SET k", "CLIENT PAUSE 100000",
        "SHUTDOWN",       "SUBSCRIBE c", "EXEC",  "SELECT 99",
        "SET k v",        "FLUSHDB"};
    start_following("", LITERAL(SNAPSHOT));
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        send_command(commands[i]);
        await_acknowledgement();
        CHECK_INT(info_integer(replica.link, "unexpected_error_replies"), i + 1);
        CHECK_CONTAINS(test_read_file(replica.server->log_path),
                       test_format("'%.*s' failed", (int)strcspn(commands[i], " "), commands[i]));
    }
    send_command("SELECT 0");
    send_command("BLPOP list 0");
    send_command("APPEND new w");
    await_acknowledgement();
    EXPECT(replica.link, "MGET new k", "[vw, (nil)]");

    EXPECT(replica.link, "CONFIG SET propagation-error-behavior panic", "OK");
    send_command("INCR new");
    CHECK(server_wait(replica.server) != 0);
    AWAIT_LOG(replica, "as propagation-error-behavior asks");
}

TEST(a_transaction_counts_only_once_it_is_whole)
{
    start_following("", LITERAL(SNAPSHOT));
    send_in_stream(bytes_of("\n"));
    await_acknowledgement();
    int64_t start = offset;
    send_command("MULTI");
    send_command("SELECT 1");
    for (int i = 0; i < 100; i++)
        send_command("INCR n");
    WAIT_UNTIL(info_integer(replica.link, "slave_read_repl_offset") == offset);
    CHECK_INT(info_integer(replica.link, "slave_repl_offset"), start);

    CHECK_TEXT(shake_hands(), test_format("PSYNC " ID " %" PRId64, (offset = start) + 1));
    send_bytes(bytes_of("+CONTINUE\r\n"));
    send_command("INCR n");
    await_acknowledgement();
    EXPECT(replica.link, "GET n", "1");
    CHECK(!strstr(ask(replica.link, "INFO keyspace"), "db1"));
}

static void check_broken_stream(const char *bytes)
{
    start_following("", LITERAL(SNAPSHOT));
    send_bytes(bytes_of(bytes));
    AWAIT_LOG(replica, "its stream cannot be read");
    CHECK_TEXT(shake_hands(), "PSYNC ? -1");
    EXPECT(replica.link, "GET new", "v");
}

TEST_CASE(a_malformed_stream_needs_a_full_sync, check_broken_stream, "*1\r\n$x\r\n")
/* Such as the rest of a value, once the stream is out of step. */
TEST_CASE(loose_text_is_not_run, check_broken_stream, "DEL new\r\n")
TEST_CASE(loose_text_in_a_transaction_is_not_run, check_broken_stream,
          "*1\r\n$5\r\nMULTI\r\nDEL new\r\n*1\r\n$4\r\nEXEC\r\n")
