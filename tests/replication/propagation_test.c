/* The very commands that a primary sends, as a bare SYNC reads them. */
#include <stdlib.h>

#include "protocol/glob.h"
#include "server/base/macros.h"
#include "tests/differential/peer.h"
#include "tests/support/caller.h"

#define FUTURE "4102444800000"
/* In patterns: a Unix time in milliseconds. */
#define TIME "?????????????"

struct tap {
    struct server *server;
    struct link *link;
    struct peer replica;
    struct arena arena;
};

/* In each, commands are separated by "; ". What is sent is matched as a glob. */
struct row {
    const char *given, *sent;
};

static void skip_snapshot(FILE *stream)
{
    char line[32];
    do
        CHECK(fgets(line, sizeof line, stream));
    while (line[0] == '\n');
    CHECK_INT(line[0], '$');
    for (long left = strtol(line + 1, NULL, 10); left > 0; left--)
        CHECK(fgetc(stream) != EOF);
}

/* Returns what has been sent since the last call, but for PINGs. */
static const char *tap_read(struct tap *tap)
{
    struct buffer text = {0};
    ask(tap->link, "SPUBLISH end -");
    for (;;) {
        struct answer command = peer_receive(&tap->replica, &tap->arena);
        CHECK(command.count > 0);
        if (command.count == 3 && answer_is(&command.elements[1], "end"))
            break;
        if (answer_is(command.elements, "PING"))
            continue;
        for (size_t i = 0; i < command.count; i++) {
            buffer_printf(&text, "%s", i ? " " : text.length ? "; " : "");
            print_quoted(&text, command.elements[i].text);
        }
    }
    const char *sent = test_format("%.*s", BYTES_PRINTF(buffer_bytes(&text)));
    buffer_release(&text);
    arena_clear(&tap->arena);
    return sent;
}

static void expect_sent(struct tap *tap, const char *given, const char *pattern)
{
    for (const char *at = given, *end; *at; at = *end ? end + strlen("; ") : end) {
        end = strstr(at, "; ");
        end = end ? end : at + strlen(at);
        ask(tap->link, "%.*s", (int)(end - at), at);
    }
    const char *sent = tap_read(tap);
    if (!glob_match(bytes_of(pattern), bytes_of(sent)))
        FAIL("%s\n  sent:   %.2000s\n  wanted: %.2000s", given, sent, pattern);
}

static struct tap tap_open(const char *flags)
{
    struct server *server = server_start(test_format("--enable-debug-command yes %s", flags));
    struct tap tap = {server, link_open(server), .replica = peer_open(server)};
    struct request sync = request_of("SYNC");
    peer_send(&tap.replica, &sync);
    skip_snapshot(tap.replica.stream);
    expect_sent(&tap, "FLUSHDB", "SELECT 0; FLUSHDB");
    return tap;
}

static void tap_close(struct tap *tap)
{
    peer_close(&tap->replica);
}

static void check_rows(const char *flags, const struct row *rows)
{
    struct tap tap = tap_open(flags);
    for (; rows->given; rows++)
        expect_sent(&tap, rows->given, rows->sent);
    tap_close(&tap);
}

#define TABLE_TEST(name, flags, ...) \
    TEST_CASE(name, check_rows, flags, (const struct row[]){__VA_ARGS__, {0}})

// clang-format off
TABLE_TEST(makes_deadlines_absolute, "",
    {"SET k v EX 100", "SET k v PXAT " TIME},
    {"SETEX k 100 v; PSETEX k 100000 v", "SET k v PXAT " TIME "; SET k v PXAT " TIME},
    {"EXPIRE k 100 XX; GETEX k PX 100000", "PEXPIREAT k " TIME "; PEXPIREAT k " TIME},
    {"EXPIREAT k 4102444800; SET k w KEEPTTL GET", "PEXPIREAT k " FUTURE "; SET k w PXAT " FUTURE},
    {"GETEX k PERSIST; EXPIRE k -1", "PERSIST k; DEL k"},
    {"RESTORE k 100000 \"\\x00\\x01v\\n\\x00\\x91\\b\\xce\\xb2\\x19\\x38\\x8a\\xce\"",
     "RESTORE k " TIME " * REPLACE ABSTTL"},
    {"HSET h f v; HEXPIRE h 100 FIELDS 2 f none", "HSET h f v; HPEXPIREAT h " TIME " FIELDS 1 f"})

TABLE_TEST(sends_the_outcomes_of_chance, "--stream-node-max-entries 2",
    {"SADD s a b c; SPOP s", "SADD s a b c; SREM s [abc]"},
    {"SPOP s 2", "DEL s"},
    {"INCRBYFLOAT n 1.5; HINCRBYFLOAT h f 1e2", "SET n 1.5 KEEPTTL; HSET h f 100"},
    {"RPUSH l a b c; BLPOP none l 0", "RPUSH l a b c; lpop l"},
    {"BRPOPLPUSH l m 0; LMPOP 2 none l RIGHT COUNT 9", "LMOVE l m right left; rpop l 1"},
    {"ZADD z 1 a; BZPOPMAX z 0", "ZADD z 1 a; zpopmax z 1"},
    {"ZADD z 1 a 1 b 1 c; ZRANGESTORE w z + - BYLEX REV", "ZADD *; RESTORE w 0 *"},
    {"ZREMRANGEBYLEX z - (c; ZRANGESTORE w z - (c BYLEX", "ZREMRANGEBYRANK z 0 1; DEL w"},
    {"XADD y * f v", "XADD y " TIME "-0 f v"},
    {"XADD x 1-* f v; XADD x 1-* f v", "XADD x 1-0 f v; XADD x 1-1 f v"},
    {"XADD x MAXLEN ~ 1 2 f v", "MULTI; XADD x 2-0 f v; XTRIM x MAXLEN 1; EXEC"},
    {"XGROUP CREATE x g 0", "XGROUP CREATE x g 0"},
    {"XREADGROUP GROUP g c STREAMS x >",
     "MULTI; XGROUP CREATECONSUMER x g c; XCLAIM x g c 0 2-0 TIME " TIME " RETRYCOUNT 1 FORCE JUSTID; "
     "XGROUP SETID x g 2-0 ENTRIESREAD 3; EXEC"},
    {"XDEL x 2; XAUTOCLAIM x g c 0 -", "XDEL x 2; XACK x g 2-0"})

TABLE_TEST(speaks_redis_7_0, "",
    {"SET k v IFNE w; DELEX k IFEQ v", "SET k v; DEL k"},
    {"INCREX n BYINT 7 UBOUND 5 SATURATE; DELIFEQ n 5", "SET n 5; DEL n"},
    {"MSETEX 2 a 1 b 2 PXAT " FUTURE, "MULTI; SET a 1 PXAT " FUTURE "; SET b 2 PXAT " FUTURE "; EXEC"},
    {"HSETEX h FNX FIELDS 3 a 1 b 2 c 3; HGETDEL h FIELDS 1 a", "HSET h a 1 b 2 c 3; HDEL h a"},
    {"HEXPIRE h 0 FIELDS 1 b; HGETEX h PXAT 1 FIELDS 1 c", "HDEL h b; HDEL h c"})

TABLE_TEST(sends_nothing_for_no_change, "",
    {"SET k v; SADD s a", "SET k v; SADD s a"},
    {"GET k; SET k w NX; DEL none; SADD s a; SREM s b; SPOP s 0; LPOP none; PERSIST k", ""},
    {"INCR k; LPUSH k a; EXPIRE none 1; EXPIRE k 1 XX; RENAMENX k s; GETEX k; SELECT 1", ""},
    {"MULTI; GET k; DEL none; EXEC; MULTI; SET k v; DISCARD", ""},
    {"EVAL \"return redis.call('del', 'none')\" 0; SCRIPT LOAD return; SCRIPT FLUSH", ""})

TABLE_TEST(frames_units_and_databases, "",
    {"MULTI; SET a 1; GET a; EXEC", "SET a 1"},
    {"MULTI; SET a 1; LPOP a; INCR a; EXEC", "MULTI; SET a 1; INCR a; EXEC"},
    {"SELECT 1; SELECT 2; SET a 1; SET b 1", "SELECT 2; SET a 1; SET b 1"},
    {"MULTI; DEL a; SELECT 0; DEL a; EXEC; SET c 1", "MULTI; DEL a; SELECT 0; DEL a; EXEC; SET c 1"},
    {"EVAL \"redis.call('incr', 'c') redis.call('select', 1) redis.call('incr', 'c') error()\" 0",
     "MULTI; incr c; SELECT 1; incr c; EXEC"},
    {"PUBLISH news a; INCR c", "publish news a; SELECT 0; INCR c"},
    {"MULTI; INCR c; PUBLISH news b; EXEC", "MULTI; INCR c; publish news b; EXEC"})

TABLE_TEST(obeys_set_repl, "",
    {"EVAL \"redis.set_repl(redis.REPL_NONE) redis.call('incr', 'a') redis.call('set', 'b', 1)\" 0", ""},
    {"EVAL \"redis.call('incr', 'a') redis.set_repl(redis.REPL_AOF) redis.call('incr', 'b') "
     "redis.set_repl(redis.REPL_REPLICA) redis.call('incr', 'c')\" 0", "MULTI; incr a; incr c; EXEC"},
    {"EVAL \"redis.set_repl(redis.REPL_NONE) error()\" 0; INCR a", "INCR a"},
    {"EVAL \"redis.call('incr', 'a')\" 0", "incr a"})

TABLE_TEST(sends_removals_as_deletes, "--maxkeys 2 --maxmemory-policy allkeys-lru",
    {"DEBUG SET-ACTIVE-EXPIRE 0; SET k 1 EX 100", "SET k 1 PXAT " TIME},
    {"DEBUG SHIFT-CLOCK 200000; GET k", "DEL k"},
    {"SET k 1 EX 100; DEBUG SHIFT-CLOCK 200000; INCR k", "SET k 1 PXAT " TIME "; DEL k; INCR k"},
    {"SET a 1; SET b 1", "SET a 1; SET b 1; DEL [ka]"})

TABLE_TEST(uses_original_names, "--rename-command INCR BUMP --rename-command DEL ERASE --rename-command XGROUP TEAM",
    {"BUMP n; ERASE n", "incr n; del n"},
    {"TEAM CREATE x g $ MKSTREAM", "xgroup CREATE x g $ MKSTREAM"},
    {"SET k v; GETDEL k", "SET k v; DEL k"})
// clang-format on

TEST(sends_a_served_pop_after_the_push)
{
    struct tap tap = tap_open("");
    struct link *waiter = link_open(tap.server);
    link_send(waiter, "BLMOVE from to LEFT RIGHT 0");
    WAIT_UNTIL(info_integer(tap.link, "blocked_clients") == 1);
    expect_sent(&tap, "RPUSH from a", "MULTI; RPUSH from a; LMOVE from to left right; EXEC");
    tap_close(&tap);
}

static const char *deletion_of_fields(int first, int count)
{
    const char *command = "HDEL h";
    for (int field = first; field < first + count; field++)
        command = test_format("%s %d", command, field);
    return command;
}

/* A lookup removes 256 of them and hides the rest, which a replica would still find. */
TEST(sends_due_fields_as_they_are_removed)
{
    static const struct row rows[] = {
        {"HINCRBY h 2999 1", "HSET h 2999 1"},
        {"HPERSIST h FIELDS 2 2998 lasting", "HPERSIST h FIELDS 1 lasting"},
        {"HDEL h lasting 2999", "DEL h"},
    };
    struct tap tap = tap_open("");
    expect_sent(&tap,
                "DEBUG SET-ACTIVE-EXPIRE 0; HSETEX h EX 9999 FIELDS 1 lasting 1; "
                "EVAL \"for i = 2000, 2999 do redis.call('hsetex', 'h', 'ex', 100, 'fields', 1, i, "
                "7) end\" 0; "
                "DEBUG SHIFT-CLOCK 200000",
                "*");
    for (int i = 0; i < (int)COUNT_OF(rows); i++)
        expect_sent(&tap, rows[i].given,
                    test_format("%s; %s", deletion_of_fields(2000 + 256 * i, 256), rows[i].sent));
    tap_close(&tap);
}

TEST(sends_compressed_values_in_full)
{
    const char *value = repeated("compressible", 50);
    servers_compress_all();
    struct tap tap = tap_open("");
    expect_sent(&tap, test_format("SET k %s", value), test_format("SET k %s", value));
    WAIT_UNTIL(info_integer(tap.link, "compressed_keys") == 1);
    expect_sent(&tap, "RPUSH l k; SORT l BY nosort GET * STORE m; COPY k c; APPEND c !",
                "RPUSH l k; RESTORE m 0 *compressible* REPLACE ABSTTL; COPY k c; APPEND c !");
    tap_close(&tap);
}
