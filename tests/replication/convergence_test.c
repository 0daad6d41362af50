/* Whatever clients do to a primary, its replica comes to hold the same. */
#include <inttypes.h>
#include <stdlib.h>

#include "server/catalog/command.h"
#include "tests/replication/convergence/comparison.h"
#include "tests/replication/convergence/player.h"
#include "tests/replication/convergence/repertoire.h"

/* A HyperLogLog's bytes depend on its limit. The other limits differ between the two at times. */
#define FLAGS                                                                                      \
    "--databases 3 --proto-max-bulk-len 1mb --hll-sparse-max-bytes 40 --enable-debug-command yes " \
    "--hz 100 "

enum {
    DEFAULT_ROUNDS = 20,
    /* For what the usual rounds have happened not to show. */
    MAX_EXTRA_ROUNDS = 2000,
    PLAYERS = 6,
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

struct pair {
    struct node primary, replica;
    enum node_kind primary_kind, replica_kind;
    struct repertoire repertoire;
    struct player players[PLAYERS];
    struct comparison comparison;
    uint64_t seed, random;
    int64_t attachments;
};

static size_t choose(struct pair *pair, size_t count)
{
    return test_random(&pair->random) % count;
}

static void pair_open(struct pair *pair, enum node_kind primary, enum node_kind replica)
{
    *pair = (struct pair){.primary_kind = primary, .replica_kind = replica};
    commands_init();
    repertoire_init(&pair->repertoire, primary, replica);
    pair->primary = node_start(primary, primary == NODE_REDIS ? FLAGS : FLAGS "--threads 4");
    pair->replica = node_start(replica, FLAGS);
    int migration_port = node_start(primary, "").server->port;
    for (size_t i = 0; i < PLAYERS; i++)
        player_open(&pair->players[i], pair->primary.server, migration_port);
    comparison_open(&pair->comparison, pair->primary.server, primary, pair->replica.server,
                    replica);
    pair->random = pair->seed = sequence_first_seed();
}

static void pair_close(struct pair *pair)
{
    /* Another full sync would have mended whatever had gone wrong. */
    CHECK_INT(info_integer(pair->primary.link, "sync_full"), pair->attachments);
    CHECK_INT(info_integer(pair->replica.link, "unexpected_error_replies"), 0);
    for (size_t i = 0; i < PLAYERS; i++)
        player_close(&pair->players[i]);
    comparison_close(&pair->comparison);
    repertoire_release(&pair->repertoire);
}

static void attach(struct pair *pair)
{
    replica_follow(pair->replica, pair->primary);
    replica_await_link(pair->replica);
    pair->attachments++;
}

static void check(struct pair *pair)
{
    struct comparison *comparison = &pair->comparison;
    bool agrees = comparison_agrees(comparison);
    for (struct player *player = pair->players; player < pair->players + PLAYERS; player++) {
        if (!agrees)
            player_recount(player, comparison->culprit, &comparison->difference);
        player->checked = player->answered;
    }
    if (!agrees)
        FAIL("with SEED=%" PRIu64 " they differ on %.*s", pair->seed,
             BYTES_PRINTF(buffer_bytes(&comparison->difference)));
}

static bool is_flush(const struct request *request)
{
    return request_has(request, "flushdb") || request_has(request, "flushall");
}

static bool is_unfaithful_in_redis(const struct request *request)
{
    /* It tells no replica of a BITFIELD that fails, though that has made the string longer. */
    if (request_has(request, "fail"))
        return true;
    /* It leaves a replica to search by member where scores differ, as they do outside "lex". */
    if (request_has(request, "zremrangebylex") || request_has(request, "bylex"))
        return !request_has(request, "lex");
    /* And to choose among the places at one distance, of which COUNT takes only some. */
    return request_has(request, "count") &&
           (request_has(request, "geosearchstore") || request_has(request, "store") ||
            request_has(request, "storedist"));
}

/* The theme picks a family and a database. A flush hides what went before, so it may be left out.
 */
static void deal_to(struct pair *pair, struct player *player, size_t theme, bool may_flush)
{
    player_deal(player, &pair->repertoire.families[theme % pair->repertoire.count],
                test_random(&pair->random),
                theme / pair->repertoire.count + theme % pair->repertoire.count);
    if (!may_flush)
        player_omit(player, is_flush);
    if (pair->primary_kind == NODE_REDIS)
        player_omit(player, is_unfaithful_in_redis);
}

/* Several clients at once */

/* Most players dwell on the round's family, so that they meet on its keys. */
static void deal(struct pair *pair, uint64_t round)
{
    for (size_t i = 0; i < PLAYERS; i++)
        deal_to(pair, &pair->players[i], i < PLAYERS - STRAYS ? round : test_random(&pair->random),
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
        check(pair);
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
    check(pair);
    finish_round(pair);
}

/* Makes the primary full with what it holds now. */
static void limit_memory(struct pair *pair)
{
    struct link *link = pair->primary.link;
    int64_t used = info_integer(link, "used_memory");
    if (pair->primary_kind == NODE_REDIS)
        used -= info_integer(link, "mem_not_counted_for_evict");
    CHECK_TEXT(ask(link, "CONFIG SET maxmemory %" PRId64 " maxmemory-policy allkeys-%s", used,
                   choose(pair, 2) ? "lru" : "random"),
               "OK");
}

static void play_round(struct pair *pair, uint64_t round)
{
    EXPECT(pair->primary.link, "CONFIG SET maxmemory 0 " USUAL_LIMITS, "OK");
    /* With no sweep, more commands meet keys and fields that are due. */
    CHECK_TEXT(ask(pair->primary.link, "DEBUG SET-ACTIVE-EXPIRE %d", choose(pair, UNSWEPT) != 0),
               "OK");
    deal(pair, round);
    if (choose(pair, EVICTING) == 0)
        limit_memory(pair);
    finish_round(pair);
}

struct tally {
    int64_t evicted, expired, expired_fields, served;
};

static bool has_field_ttls(const struct pair *pair)
{
    return pair->primary_kind == NODE_LAZYCACHE && pair->replica_kind == NODE_LAZYCACHE;
}

static struct tally tally_of(const struct pair *pair)
{
    struct link *link = pair->primary.link;
    struct tally tally = {info_integer(link, "evicted_keys"), info_integer(link, "expired_keys"),
                          has_field_ttls(pair) ? info_integer(link, "expired_subkeys") : 0, 0};
    for (size_t i = 0; i < PLAYERS; i++)
        tally.served += pair->players[i].times_served;
    return tally;
}

/* Names what has hardly happened since `start`, or returns NULL. */
static const char *lacking(const struct pair *pair, struct tally start)
{
    enum {
        ENOUGH = 20
    };
    struct tally now = tally_of(pair);
    if (now.evicted - start.evicted < ENOUGH)
        return "evictions";
    if (now.expired - start.expired < ENOUGH)
        return "expired keys";
    if (has_field_ttls(pair) && now.expired_fields - start.expired_fields < ENOUGH)
        return "expired fields";
    return now.served - start.served < ENOUGH ? "clients served after blocking" : NULL;
}

static void converges_in_traffic(enum node_kind primary, enum node_kind replica)
{
    struct pair pair;
    pair_open(&pair, primary, replica);
    attach_in_traffic(&pair);
    struct tally start = tally_of(&pair);
    uint64_t rounds = sequence_rounds(DEFAULT_ROUNDS);
    for (uint64_t round = 1; round <= rounds || lacking(&pair, start); round++) {
        if (round > rounds + MAX_EXTRA_ROUNDS)
            FAIL("there were too few %s", lacking(&pair, start));
        play_round(&pair, round);
        if (round % REATTACHING == 0 && round < rounds)
            attach_in_traffic(&pair);
    }
    pair_close(&pair);
}

TEST_CASE(in_traffic_between_lazycaches, converges_in_traffic, NODE_LAZYCACHE, NODE_LAZYCACHE)
TEST_CASE(in_traffic_from_redis, converges_in_traffic, NODE_REDIS, NODE_LAZYCACHE)
TEST_CASE(in_traffic_to_redis, converges_in_traffic, NODE_LAZYCACHE, NODE_REDIS)

/* One client, so that each effect can be put down to its command */

static void list_writes(const struct answer *table, bool *is_owed)
{
    enum {
        NAME,
        FLAG_LIST = 2,
        SUBCOMMANDS = 9
    };
    for (const struct answer *row = table->elements; row < table->elements + table->count; row++) {
        const struct answer *name = &row->elements[NAME], *flags = &row->elements[FLAG_LIST];
        for (size_t i = 0; i < flags->count; i++) {
            if (!answer_is(&flags->elements[i], "write"))
                continue;
            const struct command *command = command_by_name(name->text);
            if (!command)
                FAIL("lazycache lacks %s", name->text.data);
            is_owed[command->id] = true;
        }
        list_writes(&row->elements[SUBCOMMANDS], is_owed);
    }
}

static void list_owed(struct pair *pair, bool *is_owed)
{
    static const char *const containers[] = {"eval", "fcall", "exec", "pfcount"};
    struct player *player = pair->players;
    struct answer table = peer_order(&player->peer, &player->arena, "COMMAND");
    list_writes(&table, is_owed);
    for (size_t i = 0; i < COUNT_OF(containers); i++)
        is_owed[command_by_name(bytes_of(containers[i]))->id] = true;
    /* It has an effect only on a field with a TTL. */
    is_owed[command_by_name(bytes_of("hpersist"))->id] = has_field_ttls(pair);
}

static const char *names_of(const bool *is_owed)
{
    const char *names = "";
    for (unsigned id = 0; id < commands_count(); id++)
        if (is_owed[id])
            names = test_format("%s %s", names, command_by_id(id)->name);
    return names;
}

/* It does not depend on what was propagated, and expiry adds nothing to it. */
static int64_t changes_so_far(const struct pair *pair)
{
    static const char name[] = "rdb_changes_since_last_save:";
    const char *field = strstr(ask(pair->primary.link, "INFO persistence"), name);
    CHECK(field);
    return strtoll(field + strlen(name), NULL, 10);
}

static size_t steps_until_owed(const struct player *player, const bool *is_owed)
{
    size_t step = player->sent;
    for (; step < player->sequence.count; step++) {
        const struct command *command = player_command_at(player, step);
        if (command && is_owed[command->id])
            break;
    }
    return step - player->sent;
}

/* Compares at once after each command that has its first effect. */
static void play_alone(struct pair *pair, struct player *player, bool *is_owed)
{
    for (size_t ahead;
         (ahead = steps_until_owed(player, is_owed)) < player->sequence.count - player->sent;) {
        int64_t changes = ahead ? 0 : changes_so_far(pair);
        player_send(player, ahead ? ahead : 1);
        player_receive(player, 0);
        if (!ahead && !player->has_failed && changes_so_far(pair) != changes) {
            is_owed[player_command_at(player, player->sent - 1)->id] = false;
            check(pair);
        }
    }
    if (player->checked < player->answered)
        check(pair);
}

static void converges_after_every_write_command(enum node_kind primary, enum node_kind replica)
{
    struct pair pair;
    bool is_owed[MAX_COMMANDS] = {0};
    /* The other cases have plain strings. */
    servers_compress_all();
    pair_open(&pair, primary, replica);
    attach(&pair);
    list_owed(&pair, is_owed);
    for (size_t round = 0; round < MAX_EXTRA_ROUNDS && memchr(is_owed, true, sizeof is_owed);
         round++) {
        deal_to(&pair, pair.players, round, true);
        play_alone(&pair, pair.players, is_owed);
    }
    if (*names_of(is_owed))
        FAIL("no form in the repertoire gave these an effect:%s", names_of(is_owed));
    check(&pair);
    pair_close(&pair);
}

TEST_CASE(after_every_write_between_lazycaches, converges_after_every_write_command, NODE_LAZYCACHE,
          NODE_LAZYCACHE)
TEST_CASE(after_every_write_from_redis, converges_after_every_write_command, NODE_REDIS,
          NODE_LAZYCACHE)
TEST_CASE(after_every_write_to_redis, converges_after_every_write_command, NODE_LAZYCACHE,
          NODE_REDIS)

/* Particular cases */

/* The string keeps the order of all the writes, so any two that change places show. */
TEST(after_writes_that_contend_for_one_key)
{
    enum {
        BURSTS = 40,
        BURST = 500
    };
    struct pair pair;
    pair_open(&pair, NODE_LAZYCACHE, NODE_LAZYCACHE);
    attach(&pair);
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
    check(&pair);
    pair_close(&pair);
}

/* A lookup removes 256 due fields and hides the rest, which are still there for a replica. */
TEST(after_commands_on_hidden_fields)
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
    attach(&pair);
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
TEST(after_a_limited_trim_by_redis)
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
