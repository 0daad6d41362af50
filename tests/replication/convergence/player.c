#include "tests/replication/convergence/player.h"

#include "server/catalog/command.h"
#include "tests/replication/convergence/repertoire.h"

void player_open(struct player *player, const struct server *server, int migration_port)
{
    *player = (struct player){.peer = peer_open(server), .control = peer_open(server)};
    player->id =
        test_format("%s", peer_order(&player->peer, &player->arena, "CLIENT ID").text.data);
    player->migration_port = test_format("%d", migration_port);
}

void player_close(struct player *player)
{
    peer_close(&player->peer);
    peer_close(&player->control);
    arena_clear(&player->arena);
}

void player_deal(struct player *player, const struct family *focus, uint64_t seed, size_t db)
{
    static const char *const selections[] = {"SELECT 0", "SELECT 1", "SELECT 2"};
    arena_clear(&player->arena);
    peer_order(&player->peer, &player->arena, "RESET");
    peer_order(&player->peer, &player->arena, selections[db % COUNT_OF(selections)]);
    player->sequence = sequence_generate(focus, seed, &player->arena);
    player->answered = player->sent = player->checked = 0;
    player->payload = bytes_of("");
}

void player_omit(struct player *player, bool (*is_unwanted)(const struct request *request))
{
    for (size_t i = 0; i < player->sequence.count; i++)
        if (is_unwanted(&player->sequence.steps[i].request))
            player->sequence.steps[i].request = request_of("PING");
}

bool player_is_done(const struct player *player)
{
    return player->answered == player->sequence.count;
}

const struct command *player_command_at(const struct player *player, size_t step)
{
    const struct request *request = &player->sequence.steps[step].request;
    return command_for_request(request->argc, request->argv);
}

static bool may_block(const struct player *player, size_t step)
{
    const struct command *command = player_command_at(player, step);
    return command && command->flags & CMD_BLOCKING;
}

static bool dumps(const struct player *player, size_t step)
{
    const struct command *command = player_command_at(player, step);
    return command && (command_is(command, "dump") || command_is(command, "function|dump"));
}

static void replace(struct request *request, const char *word, struct bytes other)
{
    for (size_t i = 0; i < request->argc; i++)
        if (bytes_is(request->argv[i], word))
            request->argv[i] = other;
}

static void queue_next(struct player *player)
{
    struct request *request = &player->sequence.steps[player->sent++].request;
    replace(request, DUMPED, player->payload);
    replace(request, MIGRATION_PORT, bytes_of(player->migration_port));
    peer_queue(&player->peer, request);
}

/* What may block goes alone, and what follows DUMP may need its reply. */
static bool ends_pipeline(const struct player *player, size_t step)
{
    return step + 1 == player->sequence.count || dumps(player, step) || may_block(player, step) ||
           may_block(player, step + 1);
}

size_t player_send(struct player *player, size_t most)
{
    if (player->sent > player->answered || player_is_done(player))
        return 0;
    do
        queue_next(player);
    while (player->sent - player->answered < most && !ends_pipeline(player, player->sent - 1));
    peer_flush(&player->peer);
    return player->sent - player->answered;
}

static struct answer ask_about_self(struct player *player, const char *command)
{
    struct request request = request_of(command);
    request_add_words(&request, player->id);
    return peer_ask(&player->control, &player->arena, &request);
}

static bool is_left_waiting(struct player *player, unsigned patience)
{
    while (!peer_has_answer(&player->peer)) {
        if (player->turns_waited >= patience) {
            ask_about_self(player, "CLIENT UNBLOCK");
        } else if (strstr(ask_about_self(player, "CLIENT LIST ID").text.data, " flags=b")) {
            player->turns_waited++;
            return true;
        }
    }
    return false;
}

void player_receive(struct player *player, unsigned patience)
{
    for (; player->answered < player->sent; player->answered++) {
        if (may_block(player, player->answered) && is_left_waiting(player, patience))
            return;
        struct answer answer = peer_receive(&player->peer, &player->arena);
        player->has_failed = answer.type == '-';
        player->times_served += player->turns_waited > 0 && answer.count > 0;
        player->turns_waited = 0;
        if (dumps(player, player->answered) && answer.type == '$' && !answer.is_null)
            player->payload = answer.text;
    }
}

void player_recount(const struct player *player, const char *word, struct buffer *out)
{
    for (size_t i = player->checked; i < player->sent; i++) {
        const struct request *request = &player->sequence.steps[i].request;
        if (!request_has(request, word))
            continue;
        buffer_printf(out, "\n  client %s: ", player->id);
        request_print(out, request);
    }
}
