#include "tests/replication/convergence/pair.h"

#include <inttypes.h>

#include "server/catalog/command.h"

/* A HyperLogLog's bytes depend on its limit. The other limits differ between the two at times. */
#define FLAGS                                                                                      \
    "--databases 3 --proto-max-bulk-len 1mb --hll-sparse-max-bytes 40 --enable-debug-command yes " \
    "--hz 100 "

void pair_open(struct pair *pair, enum node_kind primary, enum node_kind replica)
{
    *pair = (struct pair){.primary_kind = primary, .replica_kind = replica};
    commands_init();
    repertoire_init(&pair->repertoire, primary, replica);
    pair->primary = node_start(primary, FLAGS);
    pair->replica = node_start(replica, FLAGS);
    int migration_port = node_start(primary, "").server->port;
    for (size_t i = 0; i < PLAYERS; i++)
        player_open(&pair->players[i], pair->primary.server, migration_port);
    comparison_open(&pair->comparison, pair->primary.server, primary, pair->replica.server,
                    replica);
    pair->random = pair->seed = sequence_first_seed();
}

void pair_close(struct pair *pair)
{
    /* Another full sync would have mended whatever had gone wrong. */
    CHECK_INT(info_integer(pair->primary.link, "sync_full"), pair->attachments);
    CHECK_INT(info_integer(pair->replica.link, "unexpected_error_replies"), 0);
    for (size_t i = 0; i < PLAYERS; i++)
        player_close(&pair->players[i]);
    comparison_close(&pair->comparison);
    repertoire_release(&pair->repertoire);
}

void pair_attach(struct pair *pair)
{
    replica_follow(pair->replica, pair->primary);
    replica_await_link(pair->replica);
    pair->attachments++;
}

void pair_check(struct pair *pair)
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

/* Where the later servers fail their own replicas too, or depart from Redis 7.0. */

/* As a replica, Redis does not take the TTL from a field that is already due by its own clock. */
static bool persists_field(const struct request *request)
{
    return request_has(request, "hpersist") ||
           (request_has(request, "hgetex") && request_has(request, "persist"));
}

/* They let a huge index or TTL wrap around, and pass on a command that a replica must refuse. */
static bool may_wrap_around(const struct request *request)
{
    return request_has(request, "lset") ||
           ((request_has(request, "restore") || request_has(request, "restore-asking")) &&
            request_has(request, "9223372036854775807"));
}

/* Redis 7.0 and lazycache take these, and a later replica refuses them. */
static bool is_refused_by_later_replicas(const struct request *request)
{
    return request_has(request, "xsetid") ||
           (request_has(request, "lrem") && request_has(request, "-9223372036854775808"));
}

static bool is_unfaithful_in_redis_7_4(const struct request *request)
{
    /* It can crash on FUNCTION FLUSH. */
    return (request_has(request, "function") && request_has(request, "flush")) ||
           persists_field(request);
}

static bool is_unfaithful_in_redis_8_8(const struct request *request)
{
    /* It lowers a group's count of entries read to that of the entries added. */
    return request_has(request, "entriesread") || request_has(request, "entriesadded") ||
           persists_field(request);
}

static bool is_unfaithful_in_valkey(const struct request *request)
{
    /* It takes a key that is named FIELDS for the keyword, as it rewrites the command. */
    if (request->argc > 1 && bytes_is(request->argv[1], "fields"))
        return true;
    /* It refuses a float in hexadecimal. */
    return request_has(request, "0x10") || request_has(request, "(0x10");
}

static bool involves(const struct pair *pair, enum node_kind kind)
{
    return pair->primary_kind == kind || pair->replica_kind == kind;
}

void pair_deal(struct pair *pair, struct player *player, size_t theme, bool may_flush)
{
    player_deal(player, &pair->repertoire.families[theme % pair->repertoire.count],
                test_random(&pair->random),
                theme / pair->repertoire.count + theme % pair->repertoire.count);
    if (!may_flush)
        player_omit(player, is_flush);
    if (is_later_peer(pair->primary_kind))
        player_omit(player, may_wrap_around);
    if (is_later_peer(pair->replica_kind))
        player_omit(player, is_refused_by_later_replicas);
    if (involves(pair, NODE_REDIS_7_4))
        player_omit(player, is_unfaithful_in_redis_7_4);
    if (involves(pair, NODE_REDIS_8_8))
        player_omit(player, is_unfaithful_in_redis_8_8);
    if (involves(pair, NODE_VALKEY_9_1))
        player_omit(player, is_unfaithful_in_valkey);
    if (pair->primary_kind != NODE_LAZYCACHE)
        player_omit(player, is_unfaithful_in_redis);
}
