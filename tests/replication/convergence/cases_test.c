/* What random traffic would seldom show. */
#include "tests/replication/convergence/pair.h"

/* The string keeps the order of all the writes, so any two that change places show. */
TEST(writes_that_contend_for_one_key)
{
    enum {
        BURSTS = 40,
        BURST = 500
    };
    struct pair pair;
    pair_open(&pair, NODE_LAZYCACHE, NODE_LAZYCACHE);
    pair_attach(&pair);
    for (int burst = 0; burst < BURSTS; burst++) {
        for (struct player *player = pair.players; player < pair.players + PLAYERS; player++) {
            struct request request = request_of("APPEND order");
            request_add_words(&request, player->id);
            for (int i = 0; i < BURST; i++)
                peer_queue(&player->peer, &request);
        }
        for (size_t i = 0; i < PLAYERS; i++)
            peer_flush(&pair.players[i].peer);
        for (struct player *player = pair.players; player < pair.players + PLAYERS; player++) {
            for (int i = 0; i < BURST; i++)
                CHECK_INT(peer_receive(&player->peer, &player->arena).type, ':');
            arena_clear(&player->arena);
        }
    }
    pair_check(&pair);
    pair_close(&pair);
}

/* A lookup removes 256 due fields and hides the rest, which are still there for a replica. */
TEST(commands_on_hidden_fields)
{
    static const char *const commands[] = {"HSET h 999 v",
                                           "HSETNX h 999 v",
                                           "HINCRBY h 999 1",
                                           "HDEL h 999",
                                           "HDEL h 999 998 a",
                                           "HDEL h a b",
                                           "HGETDEL h FIELDS 2 999 a",
                                           "HPERSIST h FIELDS 1 999",
                                           "HPERSIST h FIELDS 2 999 b",
                                           "HEXPIRE h 9999 FIELDS 2 999 a",
                                           "HEXPIRE h 0 FIELDS 2 a b",
                                           "HGETEX h PERSIST FIELDS 2 999 b",
                                           "HSETEX h KEEPTTL FIELDS 2 999 v b v",
                                           "HSETEX h FNX EX 9999 FIELDS 1 999 v",
                                           "HSETEX h PXAT 1 FIELDS 2 999 v a v",
                                           "COPY h other",
                                           "RENAME h other",
                                           "MOVE h 1",
                                           "SORT l BY nosort GET *->999 STORE other"};
    struct pair pair;
    pair_open(&pair, NODE_LAZYCACHE, NODE_LAZYCACHE);
    pair_attach(&pair);
    struct link *link = pair.primary.link;
    EXPECT(link, "DEBUG SET-ACTIVE-EXPIRE 0", "OK");
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        EXPECT(
            link,
            "EVAL \"local r = redis.call r('flushall') r('rpush', 'l', 'h') r('hset', 'h', 'a', 1) "
            "r('hsetex', 'h', 'ex', 9999, 'fields', 1, 'b', 1) for i = 100, 999 do "
            "r('hsetex', 'h', 'px', 1, 'fields', 1, i, 7) end\" 0",
            "(nil)");
        EXPECT(link, "DEBUG SHIFT-CLOCK 2", "OK");
        CHECK(!ask_for_error(link, commands[i]));
        if (!comparison_agrees(&pair.comparison))
            FAIL("after %s they differ on %.*s", commands[i],
                 BYTES_PRINTF(buffer_bytes(&pair.comparison.difference)));
    }
    pair_close(&pair);
}

/* Redis sends these with = in place of ~, and with a LIMIT that no client may give with it. */
TEST(a_limited_trim_by_redis)
{
    struct node primary =
        node_start(NODE_REDIS, "--stream-node-max-entries 2 --repl-diskless-sync no");
    struct node replica = replica_start(NODE_LAZYCACHE, primary, "");
    for (int i = 0; i < 8; i++)
        ask(primary.link, "XADD x * f v");
    EXPECT(primary.link, "XTRIM x MAXLEN ~ 0 LIMIT 2", "2");
    ask(primary.link, "XADD x MINID ~ 9999999999999 LIMIT 4 * f v");
    replica_await_offset(replica, primary);
    EXPECT(replica.link, "XLEN x", "3");
}
