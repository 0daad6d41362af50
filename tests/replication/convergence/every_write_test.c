/* Each write command must have an effect that is compared. With one client, it is clear whose. */
#include <stdlib.h>

#include "server/catalog/command.h"
#include "tests/replication/convergence/pair.h"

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
    /* These write too, without the flag. */
    static const char *const others[] = {"eval", "fcall", "exec", "pfcount"};
    struct player *player = pair->players;
    struct answer table = peer_order(&player->peer, &player->arena, "COMMAND");
    list_writes(&table, is_owed);
    for (size_t i = 0; i < COUNT_OF(others); i++)
        is_owed[command_by_name(bytes_of(others[i]))->id] = true;
    /* It has an effect only on a field with a TTL. */
    is_owed[command_by_name(bytes_of("hpersist"))->id] = pair_has_field_ttls(pair);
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

static size_t next_owed(const struct player *player, const bool *is_owed)
{
    size_t step = player->sent;
    for (; step < player->sequence.count; step++) {
        const struct command *command = player_command_at(player, step);
        if (command && is_owed[command->id])
            break;
    }
    return step;
}

static void play_until(struct player *player, size_t step)
{
    while (player->sent < step) {
        player_send(player, step - player->sent);
        player_receive(player, 0);
    }
}

/* Compares at once after each command that has its first effect. */
static void play_alone(struct pair *pair, struct player *player, bool *is_owed)
{
    for (size_t step; (step = next_owed(player, is_owed)) < player->sequence.count;) {
        play_until(player, step);
        int64_t changes = changes_so_far(pair);
        play_until(player, step + 1);
        if (!player->has_failed && changes_so_far(pair) != changes) {
            is_owed[player_command_at(player, step)->id] = false;
            pair_check(pair);
        }
    }
    if (player->checked < player->answered)
        pair_check(pair);
}

static void converges_after_each(enum node_kind primary, enum node_kind replica)
{
    struct pair pair;
    bool is_owed[MAX_COMMANDS] = {0};
    /* The other cases have plain strings. */
    servers_compress_all();
    pair_open(&pair, primary, replica);
    pair_attach(&pair);
    list_owed(&pair, is_owed);
    for (size_t round = 0; round < MOST_ROUNDS_TO_WAIT && memchr(is_owed, true, sizeof is_owed);
         round++) {
        pair_deal(&pair, pair.players, round, true);
        play_alone(&pair, pair.players, is_owed);
    }
    if (*names_of(is_owed))
        FAIL("no form in the repertoire gave these an effect:%s", names_of(is_owed));
    pair_check(&pair);
    pair_close(&pair);
}

TEST_CASE(between_lazycaches, converges_after_each, NODE_LAZYCACHE, NODE_LAZYCACHE)
TEST_CASE(from_redis, converges_after_each, NODE_REDIS, NODE_LAZYCACHE)
TEST_CASE(to_redis, converges_after_each, NODE_LAZYCACHE, NODE_REDIS)
