/* Input past a limit is refused before it costs memory, and no text can pass for the server's. */
#include <sys/socket.h>
#include <unistd.h>

#include "protocol/buffer.h"
#include "protocol/rdb/writer.h"
#include "server/base/macros.h"
#include "tests/support/dataset.h"
#include "tests/support/http.h"
#include "tests/support/usage.h"

enum {
    MEGABYTE = 1 << 20
};

static struct server *server;
static struct link *control;
static size_t peak_at_first;

static void start(const char *flags)
{
    server = server_start(flags);
    control = link_open(server);
    EXPECT(control, "EVAL 'return 1' 0", "1");
    peak_at_first = usage_bytes(server->process, "VmHWM");
}

/* Each input here would take hundreds of megabytes, or minutes, if it were obeyed. */
static void check_that_it_was_cheap(void)
{
    EXPECT(control, "PING", "PONG");
    CHECK_BETWEEN(usage_bytes(server->process, "VmHWM"), 0, peak_at_first + 48 * MEGABYTE);
    CHECK_BETWEEN(usage_cpu_seconds(server->process), 0, 10);
}

/* Sends the head, and then the filler over and over, until the server hangs up. */
static void flood(const char *head, const char *filler)
{
    struct buffer block = {0};
    while (block.length < MEGABYTE / 16)
        buffer_append(&block, bytes_of(filler));
    int socket = raw_connect(server->port);
    raw_send_text(socket, head);
    for (size_t sent = 0; send(socket, block.data, block.length, MSG_NOSIGNAL) > 0;)
        CHECK((sent += block.length) < 256 * MEGABYTE);
    close(socket);
    buffer_release(&block);
}

TEST(endless_requests_are_cut_off)
{
    static const struct {
        const char *head, *filler, *cause;
    } floods[] = {
        {"GET ", "a", "too big inline request"},
        {"*", "1", "too big mbulk count string"},
        {"*1\r\n$", "1", "too big bulk count string"},
        {"*2147483648\r\n", "$0\r\n\r\n", "invalid multibulk length"},
        {"*1\r\n$536870913\r\n", "a", "invalid bulk length"},
        {"", "*1\r\n", "expected '$', got '*'"},
        {"*2147483647\r\n", "$0\r\n\r\n", "client-query-buffer-limit"},
        {"MULTI\r\n", "PING\r\n", "client-query-buffer-limit"},
        {"BLPOP q 0\r\n", "PING\r\n", "client-query-buffer-limit"},
    };
    start("--client-query-buffer-limit 1mb --loglevel verbose");
    for (size_t i = 0; i < COUNT_OF(floods); i++) {
        size_t logged = strlen(test_read_file(server->log_path));
        flood(floods[i].head, floods[i].filler);
        CHECK_CONTAINS(test_read_file(server->log_path) + logged, floods[i].cause);
    }
    check_that_it_was_cheap();
}

#define HUGE "9223372036854775807"

TEST(huge_sizes_and_counts_are_refused)
{
    static const char *const refusals[][2] = {
        {"SETRANGE s 536870912 a", "exceeds maximum allowed size"},
        {"SETBIT s 4294967296 1", "bit offset is not an integer or out of range"},
        {"BITFIELD s SET u8 4294967296 1", "bit offset is not an integer or out of range"},
        {"LCS s s", "proto-max-bulk-len"},
        {"ZUNION " HUGE " z", "syntax error"},
        {"SINTERCARD " HUGE " e", "Number of keys can't be greater"},
        {"LMPOP " HUGE " l LEFT", "syntax error"},
        {"EVAL '' " HUGE, "Number of keys can't be greater"},
        {"XAUTOCLAIM x g c 0 0 COUNT " HUGE, "COUNT must be > 0"},
        {"ACL GENPASS 4097", "up to 4096"},
        {"SELECT 16", "out of range"},
        {"EXPIRE s " HUGE, "invalid expire time"},
    };
    start("");
    EXPECT(control, "SETRANGE s 99999 a", "100000");
    for (size_t i = 0; i < COUNT_OF(refusals); i++)
        EXPECT_ERROR(control, refusals[i][0], refusals[i][1]);
    CHECK_CONTAINS(ask(control, "CONFIG SET masterauth %01048577d", 0), "-ERR");
    check_that_it_was_cheap();
}

TEST(a_huge_count_costs_only_what_there_is)
{
    static const char *const requests[] = {
        "LRANGE l 0 " HUGE,           "LPOS l a COUNT " HUGE,
        "SORT l ALPHA LIMIT 0 " HUGE, "LPOP l " HUGE,
        "SRANDMEMBER e " HUGE,        "SPOP e " HUGE,
        "ZSCAN z 0 COUNT " HUGE,      "ZPOPMIN z " HUGE,
        "SCAN 0 COUNT " HUGE,         "XRANGE x - + COUNT " HUGE};
    start("");
    EXPECT(control, "RPUSH l a", "1");
    EXPECT(control, "SADD e a", "1");
    EXPECT(control, "ZADD z 1 a", "1");
    EXPECT(control, "XADD x 1-1 a 1", "1-1");
    for (size_t i = 0; i < COUNT_OF(requests); i++) {
        const char *reply = ask(control, "%s", requests[i]);
        CHECK(reply[0] == '[' && strcmp(reply, "[]") != 0);
    }
    check_that_it_was_cheap();
}

TEST(a_payload_that_announces_more_than_it_holds_is_refused)
{
    start("");
    for (unsigned type = 0; type < 32; type++) {
        for (int is_compressed = 0; is_compressed < 2; is_compressed++) {
            struct rdb_writer writer = {0};
            rdb_write_byte(&writer, type);
            rdb_write_raw(&writer, is_compressed ? LITERAL("\xc3\1") : LITERAL(""));
            rdb_write_length(&writer, 500 * MEGABYTE);
            rdb_write_byte(&writer, 0);
            rdb_write_payload_footer(&writer);
            CHECK_TEXT(ask(control, "RESTORE k 0 %s", quoted(buffer_bytes(&writer.buffer))),
                       "-ERR Bad data format");
            buffer_release(&writer.buffer);
        }
    }
    check_that_it_was_cheap();
}

/* Forgery */

/* As an argument in double quotes, and as a Lua string inside single ones. */
#define FORGED "\"x\\r\\nforged:1\\nforged:2\\rforged:3\""

static const char *const attempts[] = {
    FORGED " " FORGED,
    "CLIENT " FORGED,
    "CLIENT SETNAME " FORGED,
    "CLIENT SETINFO " FORGED " a",
    "CLIENT SETINFO LIB-NAME " FORGED,
    "CLIENT KILL USER " FORGED,
    "HELLO 2 SETNAME " FORGED,
    "HELLO 2 " FORGED,
    "AUTH " FORGED " " FORGED,
    "ACL SETUSER " FORGED,
    "ACL SETUSER u " FORGED,
    "CONFIG SET " FORGED " 1",
    "CONFIG SET eviction-policy " FORGED,
    "EXPIRE k 1 " FORGED,
    "XREADGROUP GROUP " FORGED " c STREAMS " FORGED " >",
    "FUNCTION LOAD \"#!lua name=a\\rforged\\n\"",
    "EVAL 'error(" FORGED ")' 0",
    "EVAL 'error({err = " FORGED "})' 0",
    "EVAL 'return {err = " FORGED "}' 0",
    "EVAL 'return redis.error_reply(" FORGED ")' 0",
    "EVAL 'return redis.status_reply(" FORGED ")' 0",
    "EVAL 'redis.log(redis.LOG_WARNING, " FORGED ")' 0",
};

static void check_no_line_is_forged(const char *text)
{
    if (strstr(text, "\nforged") || strstr(text, "\rforged"))
        FAIL("a line is forged in: %s", text);
}

TEST(line_breaks_forge_no_reply_info_line_metric_or_log_line)
{
    int metrics_port = free_port();
    start(test_format("--loglevel verbose --metrics-port %d", metrics_port));
    int monitor = raw_connect(server->port);
    RAW_EXPECT(monitor, "MONITOR\r\n", "+OK\r\n");
    for (size_t i = 0; i < COUNT_OF(attempts); i++) {
        int socket = raw_connect(server->port);
        raw_send_text(socket, test_format("%s\r\nQUIT\r\n", attempts[i]));
        const char *replies = raw_receive(socket, 4096);
        CHECK_TEXT(replies + strcspn(replies, "\r\n"), "\r\n+OK\r\n");
        close(socket);
    }
    int socket = raw_connect(server->port);
    raw_send_text(socket, "*1\r\n\nforged\r\n");
    CHECK_TEXT(raw_receive(socket, 4096), "-ERR Protocol error: expected '$', got ' '\r\n");

    raw_send_text(monitor, "QUIT\r\n");
    const char *shown[] = {raw_receive(monitor, 65536), test_read_file(server->log_path)};
    for (size_t i = 0; i < COUNT_OF(shown); i++) {
        CHECK_CONTAINS(shown[i], "forged:3");
        check_no_line_is_forged(shown[i]);
    }
    CHECK_CONTAINS(ask(control, "INFO errorstats"), "\nerrorstat_x:count=");
    check_no_line_is_forged(ask(control, "INFO everything"));
    check_no_line_is_forged(ask(control, "CLIENT LIST"));
    check_no_line_is_forged(ask(control, "ACL LIST"));
    check_no_line_is_forged(http_get(metrics_port, "/metrics"));
}
