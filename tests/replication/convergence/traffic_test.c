/* Several clients at once, with expiry and eviction, and a replica that joins in the middle. */
#include <inttypes.h>

#include "tests/replication/convergence/pair.h"

/* One for each family, unless ThreadSanitizer makes that ten times slower. */
#ifdef __SANITIZE_THREAD__
#define USUAL_ROUNDS(pair) 3
#else
#define USUAL_ROUNDS(pair) ((int64_t)(pair).repertoire.count)
#endif

enum {
    STRAYS = 2,
    PIPELINE = 12,
    PATIENCE = 3,
    STEPS_BETWEEN_CHECKS = 200,
    /* One round in so many. */
    FLUSHING = 5,
    EVICTING = 3,
    UNSWEPT = 3,
    REATTACHING = 50
};

static size_t choose(struct pair *pair, size_t count)
{
    return test_random(&pair->random) % count;
}

/* Most players dwell on the round's family, so that they meet on its keys. */
static void deal(struct pair *pair, uint64_t round)
{
    for (size_t i = 0; i < PLAYERS; i++)
        pair_deal(pair, &pair->players[i],
                  i < PLAYERS - STRAYS ? round : test_random(&pair->random),
                  i == 0 && choose(pair, FLUSHING) == 0);
}

static bool is_round_over(const struct pair *pair)
{
    for (size_t i = 0; i < PLAYERS; i++)
        if (!player_is_done(&pair->players[i]))
            return false;
    return true;
}

/* Returns the number of steps. */
static size_t play_turn(struct pair *pair)
{
    size_t steps = 0;
    for (size_t i = 0; i < PLAYERS; i++)
        steps += player_send(&pair->players[i], PIPELINE);
    for (size_t i = 0; i < PLAYERS; i++)
        player_receive(&pair->players[i], PATIENCE);
    return steps;
}

static void finish_round(struct pair *pair)
{
    while (!is_round_over(pair)) {
        for (size_t steps = 0; steps < STEPS_BETWEEN_CHECKS && !is_round_over(pair);)
            steps += play_turn(pair);
        pair_check(pair);
    }
}

static bool is_attached_after_turn(struct pair *pair)
{
    if (is_round_over(pair))
        deal(pair, test_random(&pair->random));
    play_turn(pair);
    return strstr(ask(pair->replica.link, "INFO replication"), "master_link_status:up");
}

static void attach_in_traffic(struct pair *pair)
{
    EXPECT(pair->replica.link, "REPLICAOF NO ONE", "OK");
    for (deal(pair, test_random(&pair->random)); !is_round_over(pair);)
        play_turn(pair);
    replica_follow(pair->replica, pair->primary);
    WAIT_UNTIL(is_attached_after_turn(pair));
    pair->attachments++;
    pair_check(pair);
    finish_round(pair);
}

/* Makes the primary full with what it holds now. */
static void limit_memory(struct pair *pair)
{
    struct link *link = pair->primary.link;
    int64_t used = info_integer(link, "used_memory");
    if (pair->primary_kind != NODE_LAZYCACHE)
        used -= info_integer(link, "mem_not_counted_for_evict");
    CHECK_TEXT(ask(link, "CONFIG SET maxmemory %" PRId64 " maxmemory-policy allkeys-%s", used,
                   choose(pair, 2) ? "lru" : "random"),
               "OK");
}

static void play_round(struct pair *pair, uint64_t round)
{
    EXPECT(pair->primary.link, "CONFIG SET maxmemory 0 " USUAL_LIMITS, "OK");
    /* With no sweep, more commands meet keys and fields that are due. */
    bool sweeps = choose(pair, UNSWEPT) != 0 || is_later_peer(pair->primary_kind);
    CHECK_TEXT(ask(pair->primary.link, "DEBUG SET-ACTIVE-EXPIRE %d", sweeps), "OK");
    deal(pair, round);
    if (round == 0 || choose(pair, EVICTING) == 0)
        limit_memory(pair);
    finish_round(pair);
}

struct tally {
    int64_t evicted, expired, expired_fields, served;
};

static struct tally tally_of(const struct pair *pair)
{
    struct link *link = pair->primary.link;
    const char *fields =
        pair->primary_kind == NODE_VALKEY_9_1 ? "expired_fields" : "expired_subkeys";
    struct tally tally = {info_integer(link, "evicted_keys"), info_integer(link, "expired_keys"),
                          pair_has_field_ttls(pair) ? info_integer(link, fields) : 0, 0};
    for (size_t i = 0; i < PLAYERS; i++)
        tally.served += pair->players[i].times_served;
    return tally;
}

/* Names what has hardly happened since `start`, or returns NULL. */
static const char *lacking(const struct pair *pair, struct tally start)
{
    enum {
        ENOUGH = 10
    };
    struct tally now = tally_of(pair);
    if (now.evicted - start.evicted < ENOUGH)
        return "evictions";
    if (now.expired - start.expired < ENOUGH)
        return "expired keys";
    if (pair_has_field_ttls(pair) && now.expired_fields - start.expired_fields < ENOUGH)
        return "expired fields";
    return now.served - start.served < ENOUGH ? "clients served after blocking" : NULL;
}

static void converges_in_traffic(enum node_kind primary, enum node_kind replica)
{
    struct pair pair;
    pair_open(&pair, primary, replica);
    attach_in_traffic(&pair);
    struct tally start = tally_of(&pair);
    uint64_t rounds = sequence_rounds(USUAL_ROUNDS(pair));
    for (uint64_t round = 0; round < rounds || lacking(&pair, start); round++) {
        if (round > rounds + MOST_ROUNDS_TO_WAIT)
            FAIL("there were too few %s", lacking(&pair, start));
        if (round > 0 && round % REATTACHING == 0)
            attach_in_traffic(&pair);
        play_round(&pair, round);
    }
    pair_close(&pair);
}

/* docs/replication.md lists the differences. They would fail a short run now and then. */
static void converges_on_request(enum node_kind primary, enum node_kind replica)
{
    if (sequence_rounds(0) == 0)
        test_skip("it has known, rare differences; `make test-differential` runs it");
    converges_in_traffic(primary, replica);
}

TEST_CASE(between_lazycaches, converges_in_traffic, NODE_LAZYCACHE, NODE_LAZYCACHE)
TEST_CASE(from_redis, converges_in_traffic, NODE_REDIS, NODE_LAZYCACHE)
TEST_CASE(to_redis, converges_in_traffic, NODE_LAZYCACHE, NODE_REDIS)
TEST_CASE(from_redis_7_4, converges_in_traffic, NODE_REDIS_7_4, NODE_LAZYCACHE)
TEST_CASE(to_redis_7_4, converges_in_traffic, NODE_LAZYCACHE, NODE_REDIS_7_4)
TEST_CASE(from_redis_8_8, converges_on_request, NODE_REDIS_8_8, NODE_LAZYCACHE)
TEST_CASE(to_redis_8_8, converges_on_request, NODE_LAZYCACHE, NODE_REDIS_8_8)
TEST_CASE(from_valkey_9_1, converges_on_request, NODE_VALKEY_9_1, NODE_LAZYCACHE)
TEST_CASE(to_valkey_9_1, converges_on_request, NODE_LAZYCACHE, NODE_VALKEY_9_1)
