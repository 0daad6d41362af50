/* What only the later servers send or read. */
#include "server/base/macros.h"
#include "tests/replication/checks.h"
#include "tests/support/dataset.h"

#define LATE "4102444800000"
#define LATER "4102444800005"

/* TTLs on hash fields */

static void add_field_ttls(struct link *link)
{
    EXPECT(link, "HSET h a 1 b 2 c 3 d 4", "4");
    EXPECT(link, "HPEXPIREAT h " LATE " FIELDS 2 a d", "[1, 1]");
    EXPECT(link, "HPEXPIREAT h " LATER " FIELDS 1 b", "[1]");
}

static void expect_field_ttls(struct link *link, const char *key)
{
    CHECK_TEXT(ask(link, "HPEXPIRETIME %s FIELDS 4 a b c d", key),
               "[" LATE ", " LATER ", -1, " LATE "]");
}

/* The script keeps the payload out of the test's hands. */
static void copy_by_restore(struct link *link, const char *from, const char *to)
{
    CHECK_TEXT(ask(link,
                   "EVAL \"return redis.call('RESTORE', KEYS[2], 0, redis.call('DUMP', KEYS[1]))\" "
                   "2 %s %s",
                   from, to),
               "OK");
}

static void check_field_ttls(enum node_kind from, enum node_kind to)
{
    struct node primary = node_start(from, "");
    dataset_fill(primary.link, 200);
    add_field_ttls(primary.link);
    struct node replica = replica_start(to, primary, "");
    copy_by_restore(primary.link, "h", "restored");
    expect_same_data(replica, primary);
    expect_field_ttls(replica.link, "h");
    expect_field_ttls(replica.link, "restored");
    EXPECT_SYNCS(primary, 1, 0);
}

TEST_WITH_PEERS(every_type_and_field_ttls_go_to)
{
    check_field_ttls(NODE_LAZYCACHE, peer);
}

TEST_WITH_PEERS(every_type_and_field_ttls_come_from)
{
    check_field_ttls(peer, NODE_LAZYCACHE);
}

TEST_WITH_PEERS(field_ttls_are_migrated_to)
{
    struct node ours = node_start(NODE_LAZYCACHE, ""), target = node_start(peer, "");
    const char *migrate = test_format("MIGRATE 127.0.0.1 %d '' 0 60000", target.server->port);
    add_field_ttls(ours.link);
    EXPECT(ours.link, "COPY h other", "1");
    EXPECT(ours.link, "SET plain v", "OK");
    CHECK_TEXT(ask(ours.link, "%s COPY KEYS h", migrate), "OK");
    CHECK_CONTAINS(ask(ours.link, "%s KEYS h", migrate), "BUSYKEY");
    CHECK_TEXT(ask(ours.link, "%s REPLACE KEYS h plain", migrate), "OK");
    EXPECT(ours.link, "MULTI", "OK");
    CHECK_TEXT(ask(ours.link, "%s KEYS other", migrate), "QUEUED");
    EXPECT(ours.link, "EXEC", "[OK]");
    EXPECT(ours.link, "DBSIZE", "0");
    expect_field_ttls(target.link, "h");
    expect_field_ttls(target.link, "other");
}

TEST(field_ttls_stay_if_the_target_reads_neither_form)
{
    struct node ours = node_start(NODE_LAZYCACHE, ""), target = node_start(NODE_REDIS, "");
    add_field_ttls(ours.link);
    CHECK_CONTAINS(ask(ours.link, "MIGRATE 127.0.0.1 %d h 0 60000", target.server->port),
                   "payload version");
    expect_field_ttls(ours.link, "h");
}

TEST(redis_and_valkey_that_wait_together_each_get_their_own_dialect)
{
    struct node primary = node_start(
        NODE_LAZYCACHE, "--repl-diskless-sync-delay 3600 --repl-diskless-sync-max-replicas 2");
    add_field_ttls(primary.link);
    replica_start(NODE_LAZYCACHE, primary, "");
    struct node redis = node_start(NODE_REDIS_8_8, ""), valkey = node_start(NODE_VALKEY_9_1, "");
    replica_follow(redis, primary);
    replica_follow(valkey, primary);
    WAIT_SLOWLY_UNTIL(info_integer(primary.link, "total_forks") == 2);
    EXPECT(primary.link, "CONFIG SET repl-diskless-sync-delay 0", "OK");
    replica_await_link(redis);
    replica_await_link(valkey);
    expect_field_ttls(redis.link, "h");
    expect_field_ttls(valkey.link, "h");
    EXPECT_SYNCS(primary, 3, 0);
}

TEST(a_redis_that_cannot_read_field_ttls_is_put_off_until_they_go)
{
    struct node primary = node_start(NODE_LAZYCACHE, ""), replica = node_start(NODE_REDIS, "");
    add_field_ttls(primary.link);
    replica_follow(replica, primary);
    AWAIT_LOG(primary, "which need Redis 7.4 or Valkey 9.0");
    /* Each of these is half a second of waiting with no fork. */
    int64_t sent = info_integer(primary.link, "total_net_repl_output_bytes");
    WAIT_SLOWLY_UNTIL(info_integer(primary.link, "total_net_repl_output_bytes") > sent);
    CHECK_INT(info_integer(primary.link, "total_forks"), 1);

    EXPECT(primary.link, "HPERSIST h FIELDS 3 a b d", "[1, 1, 1]");
    expect_same_data(replica, primary);
}

TEST(a_valkey_that_cannot_read_field_ttls_costs_no_fork)
{
    struct node primary = node_start(NODE_LAZYCACHE, "");
    add_field_ttls(primary.link);
    int replica = raw_connect(primary.server->port);
    RAW_EXPECT(replica, "REPLCONF version 8.1\r\n", "-ERR Unrecognized version format: 8.1\r\n");
    RAW_EXPECT(replica, "REPLCONF version 8.1.0\r\n", "+OK\r\n");
    RAW_EXPECT(replica, "PSYNC ? -1\r\n", "\n");
    AWAIT_LOG(primary, "cannot be synced while any hash field has a TTL");
    CHECK_INT(info_integer(primary.link, "total_forks"), 0);
    EXPECT(primary.link, "DEL h", "1");
    WAIT_UNTIL(*raw_receive(replica, 1) == '+');
}

/* Listpack entries whose trailer old and new servers read differently */

#define LARGE_PACKS "--hash-max-listpack-value 10000000 --zset-max-listpack-value 10000000"

/* Each of the four types has the value between two others, at either of the two sizes. */
static const char *const keys[] = {"list", "hash", "zset", "stream"};
static const int lengths[] = {(1 << 14) - 1 - 5, (1 << 21) - 1 - 5};

static void add_disputed_values(struct link *link)
{
    for (size_t i = 0; i < COUNT_OF(lengths); i++)
        CHECK_TEXT(ask(link,
                       "EVAL \"local n = ARGV[1] local v = ('x'):rep(n) "
                       "redis.call('RPUSH', 'list' .. n, 'a', v, 'z') "
                       "redis.call('HSET', 'hash' .. n, 'a', v, v, 'b', 'z', 'z') "
                       "redis.call('ZADD', 'zset' .. n, 1, 'a', 2, v, 3, 'z') "
                       "redis.call('XADD', 'stream' .. n, '1-1', 'f', v, v, 'z') "
                       "redis.call('XADD', 'stream' .. n, '2-1', 'f', 'z')\" 0 %d",
                       lengths[i]),
                   "(nil)");
}

/* Reads forwards and backwards. */
static void expect_disputed_value(struct link *link, const char *type, const char *key, int length)
{
    static const char script[] =
        "local k, v = KEYS[1], ('x'):rep(ARGV[2]) "
        "local function is(r, ...) return table.concat(r, ' ') == table.concat({...}, ' ') end "
        "local checks = {"
        "list = function() return is(redis.call('LRANGE', k, 0, -1), 'a', v, 'z') and "
        "  redis.call('LINDEX', k, -3) == 'a' end, "
        "hash = function() return is(redis.call('HMGET', k, 'a', v, 'z'), v, 'b', 'z') end, "
        "zset = function() return is(redis.call('ZRANGE', k, 0, -1), 'a', v, 'z') and "
        "  is(redis.call('ZREVRANGE', k, 0, -1), 'z', v, 'a') end, "
        "stream = function() return is(redis.call('XRANGE', k, '-', '+')[1][2], 'f', v, v, 'z') "
        "  and is(redis.call('XREVRANGE', k, '+', '-')[2][2], 'f', v, v, 'z') end} "
        "return checks[ARGV[1]]() and 'whole' or k";
    CHECK_TEXT(ask(link, "EVAL_RO \"%s\" 1 %s %s %d", script, key, type, length), "whole");
}

static void check_disputed_sync(enum node_kind from, enum node_kind to)
{
    struct node primary = node_start(from, LARGE_PACKS);
    add_disputed_values(primary.link);
    struct node replica = replica_start(to, primary, LARGE_PACKS);
    for (size_t i = 0; i < COUNT_OF(keys) * COUNT_OF(lengths); i++) {
        const char *type = keys[i % COUNT_OF(keys)];
        int length = lengths[i / COUNT_OF(keys)];
        const char *key = test_format("%s%d", type, length), *copy = test_format("%s-copy", key);
        copy_by_restore(primary.link, key, copy);
        replica_await_offset(replica, primary);
        expect_disputed_value(replica.link, type, key, length);
        expect_disputed_value(replica.link, type, copy, length);
    }
}

TEST_CASE(disputed_entries_are_synced_to_redis, check_disputed_sync, NODE_LAZYCACHE, NODE_REDIS)

TEST_WITH_PEERS(disputed_entries_are_synced_to)
{
    check_disputed_sync(NODE_LAZYCACHE, peer);
}

TEST_WITH_PEERS(disputed_entries_are_synced_from)
{
    check_disputed_sync(peer, NODE_LAZYCACHE);
}

TEST(a_restored_stream_suits_every_reader_down_a_chain)
{
    static const enum node_kind kinds[] = {NODE_LAZYCACHE, NODE_REDIS, NODE_REDIS_7_4,
                                           NODE_REDIS_8_8, NODE_VALKEY_9_1};
    struct node primary = node_start(NODE_LAZYCACHE, ""), readers[COUNT_OF(kinds)];
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        readers[i] = replica_start(kinds[i], i == 0 ? primary : readers[0], "");
    struct link *link = primary.link;
    add_disputed_values(link);
    /* Entries that are pending but gone, and a last ID that no entry has. */
    EXPECT(link, "RENAME stream16378 s", "OK");
    for (int i = 3; i <= 5; i++)
        CHECK_TEXT(ask(link, "XADD s %d-1 n %d", i, i), test_format("%d-1", i));
    EXPECT(link, "XGROUP CREATE s g 0", "OK");
    CHECK_CONTAINS(ask(link, "XREADGROUP GROUP g c STREAMS s >"), "5-1");
    EXPECT(link, "XDEL s 3-1 5-1", "2");
    copy_by_restore(link, "s", "copy");
    EXPECT(link, "DEL s", "1");

    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        expect_same_data(readers[i], primary);
        link = readers[i].link;
        CHECK_TEXT(ask(link, "XREVRANGE copy + -"), ask(primary.link, "XREVRANGE copy + -"));
        EXPECT(link, "XPENDING copy g", "[5, 1-1, 5-1, [[c, 5]]]");
        CHECK_CONTAINS(ask(link, "XINFO STREAM copy"),
                       "last-generated-id, 5-1, max-deleted-entry-id, 5-1, entries-added, 5,");
    }
}

/* Nothing is known of who reads these, so streams are left out. */
TEST_WITH_PEERS(disputed_entries_go_by_file_and_by_migrate_to)
{
    struct node ours = node_start(NODE_LAZYCACHE, LARGE_PACKS " --dbfilename ours.rdb");
    add_disputed_values(ours.link);
    EXPECT(ours.link, "SAVE", "OK");
    struct node loaded = node_start(peer, LARGE_PACKS " --dbfilename ours.rdb");
    struct node target = node_start(peer, LARGE_PACKS);
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        for (const char *const *type = keys; strcmp(*type, "stream") != 0; type++) {
            const char *key = test_format("%s%d", *type, lengths[i]);
            CHECK_TEXT(ask(ours.link, "MIGRATE 127.0.0.1 %d %s 0 60000", target.server->port, key),
                       "OK");
            expect_disputed_value(target.link, *type, key, lengths[i]);
            expect_disputed_value(loaded.link, *type, key, lengths[i]);
        }
    }
}

/* Later commands */

static void check_later_commands(enum node_kind peer, const char *const *commands)
{
    struct node primary = node_start(peer, "");
    struct node replica = replica_start(NODE_LAZYCACHE, primary, "");
    add_field_ttls(primary.link);
    for (; *commands; commands++) {
        const char *reply = ask(primary.link, "%s", *commands);
        if (*reply == '-')
            FAIL("%s: %s", *commands, reply);
        expect_same_data(replica, primary);
        const char *question = "HPEXPIRETIME h FIELDS 6 a b c d e f";
        CHECK_TEXT(ask(replica.link, "%s", question), ask(primary.link, "%s", question));
    }
}

#define COMMANDS(...) ((const char *const[]){__VA_ARGS__, NULL})
#define SINCE_7_4                                                                        \
    "HINCRBYFLOAT h a 0.5", "HEXPIRE h 100000 NX FIELDS 2 b c", "HPERSIST h FIELDS 1 b", \
        "HPEXPIREAT h 1 FIELDS 1 d", "SPUBLISH channel m"
#define SINCE_8                                                                                    \
    "HSETEX h FNX EX 100000 FIELDS 1 e 5", "HSETEX h KEEPTTL FIELDS 2 e 6 f 7",                    \
        "HGETEX h PERSIST FIELDS 1 e", "HGETEX h PX 100000000 FIELDS 1 f", "HGETDEL h FIELDS 1 c", \
        "MSETEX 2 x 1 y 2 NX EX 100000", "SET x 3 IFEQ 1 KEEPTTL"

TEST_CASE(runs_what_redis_7_4_sends, check_later_commands, NODE_REDIS_7_4, COMMANDS(SINCE_7_4))
TEST_CASE(runs_what_redis_8_8_sends, check_later_commands, NODE_REDIS_8_8,
          COMMANDS(SINCE_7_4, SINCE_8, "DELEX x IFEQ 3", "INCREX n BYINT 2 EX 100000"))
TEST_CASE(runs_what_valkey_9_1_sends, check_later_commands, NODE_VALKEY_9_1,
          COMMANDS(SINCE_7_4, SINCE_8, "DELIFEQ x 3"))
