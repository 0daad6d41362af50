#include "tests/differential/trial.h"

#include <stdlib.h>

#include "server/base/clock.h"
#include "server/catalog/command.h"
#include "tests/differential/rules.h"

#define FLAGS "--databases 3 --proto-max-bulk-len 1mb --notify-keyspace-events EAn"
#define LAST_EVENT "__keyevent@0__:end"

enum {
    MAX_SHOWN = 600
};

void trial_open(struct trial *trial)
{
    *trial = (struct trial){0};
    CHECK_INT(setenv("LC_ALL", "C", 1), 0); /* Redis sorts text by its locale */
    const struct server *servers[] = {server_start(FLAGS " --maxmemory-policy noeviction"),
                                      server_start_redis(FLAGS)};
    for (enum side side = OURS; side < SIDE_COUNT; side++) {
        struct contestant *own = &trial->sides[side];
        own->client = peer_open(servers[side]);
        own->control = peer_open(servers[side]);
        own->listener = peer_open(servers[side]);
        snprintf(own->client_id, sizeof own->client_id, "%s",
                 peer_order(&own->client, &trial->arena, "CLIENT ID").text.data);
        peer_order(&own->listener, &trial->arena, "PSUBSCRIBE __keyevent@*");
    }
}

void trial_close(struct trial *trial)
{
    for (enum side side = OURS; side < SIDE_COUNT; side++) {
        peer_close(&trial->sides[side].client);
        peer_close(&trial->sides[side].control);
        peer_close(&trial->sides[side].listener);
    }
    arena_clear(&trial->arena);
    buffer_release(&trial->divergence);
}

int64_t trial_elapsed(const struct trial *trial)
{
    return (clock_monotonic_microseconds() - trial->started_at) / 1000 + 2;
}

static void send_request(struct trial *trial, enum side side, const struct request *request)
{
    struct request own = *request;
    for (size_t i = 0; i < own.argc; i++)
        if (bytes_is(own.argv[i], DUMPED))
            own.argv[i] = trial->sides[side == OURS ? REDIS : OURS].payload;
    peer_send(&trial->sides[side].client, &own);
}

/* A command that blocks is made to time out at once. */
static struct answer receive(struct trial *trial, enum side side, const struct request *request)
{
    struct contestant *own = &trial->sides[side];
    const struct command *command = command_for_request(request->argc, request->argv);
    if (command && command->flags & CMD_BLOCKING) {
        struct request unblock = request_of("CLIENT UNBLOCK");
        request_add_words(&unblock, own->client_id);
        while (!peer_has_answer(&own->client))
            peer_ask(&own->control, &trial->arena, &unblock);
    }
    return peer_receive(&own->client, &trial->arena);
}

struct answer trial_ask(struct trial *trial, enum side side, const struct request *request)
{
    send_request(trial, side, request);
    return receive(trial, side, request);
}

static void show(struct buffer *out, const char *label, const struct answer *answer)
{
    buffer_printf(out, "\n%s", label);
    size_t limit = out->length + MAX_SHOWN;
    answer_print(out, answer);
    if (out->length > limit) {
        out->length = limit;
        buffer_printf(out, "...");
    }
}

static bool agree(struct exchange *exchange, const struct rule *rule)
{
    struct trial *trial = exchange->trial;
    const struct answer *answers = exchange->answers;
    if (rule && answers[OURS].type != '-' && answers[REDIS].type != '-')
        rule->reconcile(exchange);
    if (trial->divergence.length > 0)
        return false;
    if (answer_compare(&answers[OURS], &answers[REDIS]) == 0)
        return true;

    const struct request *request = exchange->request;
    snprintf(trial->culprit, sizeof trial->culprit, "%.*s", BYTES_PRINTF(request->argv[0]));
    buffer_printf(&trial->divergence, "They part at ");
    request_print(&trial->divergence, request);
    show(&trial->divergence, "  lazycache: ", &answers[OURS]);
    show(&trial->divergence, "  Redis:     ", &answers[REDIS]);
    return false;
}

/* Holds each part of EXEC's reply to the rule of its own command. */
static bool agree_on_queue(struct exchange *exec)
{
    struct trial *trial = exec->trial;
    const struct answer *ours = &exec->answers[OURS], *theirs = &exec->answers[REDIS];
    if (ours->type != theirs->type || ours->count != theirs->count || theirs->count == 0)
        return agree(exec, NULL);
    CHECK_INT(theirs->count, trial->queued_count);
    for (size_t i = 0; i < theirs->count; i++) {
        const struct step *step = trial->queued[i];
        struct exchange part = {trial, &step->request, {ours->elements[i], theirs->elements[i]}};
        if (!agree(&part, step->rule))
            return false;
    }
    return true;
}

bool trial_step(struct trial *trial, const struct step *step)
{
    if (trial->is_queueing && step->rule && step->rule->asks_servers)
        return true;
    struct exchange exchange = {.trial = trial, .request = &step->request};
    for (enum side side = OURS; side < SIDE_COUNT; side++)
        send_request(trial, side, &step->request);
    for (enum side side = OURS; side < SIDE_COUNT; side++)
        exchange.answers[side] = receive(trial, side, &step->request);

    struct bytes name = step->request.argv[0];
    const struct answer *theirs = &exchange.answers[REDIS];
    if (trial->is_queueing && answer_is(theirs, "QUEUED")) {
        trial->queued[trial->queued_count++] = step;
        return agree(&exchange, NULL);
    }
    if (bytes_is(name, "exec")) {
        trial->is_queueing = false;
        return agree_on_queue(&exchange);
    }
    if (theirs->type == '+' && (bytes_is(name, "multi") || bytes_is(name, "discard"))) {
        trial->is_queueing = bytes_is(name, "multi");
        trial->queued_count = 0;
    }
    return agree(&exchange, step->rule);
}

/* Returns the events since the last call, as a list of channels and keys. */
static struct answer collect_events(struct trial *trial, enum side side)
{
    struct contestant *own = &trial->sides[side];
    struct buffer events = {0};
    peer_order(&own->control, &trial->arena, "PUBLISH " LAST_EVENT " -");
    for (;;) {
        struct answer message = peer_receive(&own->listener, &trial->arena);
        CHECK_INT(message.count, 4);
        if (answer_is(&message.elements[2], LAST_EVENT))
            break;
        buffer_append(&events, (struct bytes){(char *)&message.elements[2], 2 * sizeof message});
    }
    struct answer list = {.type = '*', .text = bytes_of(""), .count = events.length / sizeof list};
    list.elements = arena_alloc(&trial->arena, list.count, sizeof list);
    memcpy(list.elements, buffer_bytes(&events).data, events.length);
    buffer_release(&events);
    return list;
}

static bool agree_on_events(struct trial *trial)
{
    struct request request = request_of("PSUBSCRIBE __keyevent@*");
    struct exchange exchange = {
        trial, &request, {collect_events(trial, OURS), collect_events(trial, REDIS)}};
    return trial->divergence.length == 0 && agree(&exchange, NULL);
}

static bool inspect(struct trial *trial, const char *before, struct bytes key, const char *after,
                    const struct rule *rule)
{
    struct step step = {request_of(before), rule};
    request_add(&step.request, key);
    request_add_words(&step.request, after);
    return trial_step(trial, &step);
}

static bool agree_on_key(struct trial *trial, struct bytes key)
{
    static const struct {
        const char *type, *before, *after;
        const struct rule *rule;
    } readers[] = {
        {"string", "GET", "", NULL},
        {"list", "LRANGE", "0 -1", NULL},
        {"hash", "HGETALL", "", &rule_unordered_pairs},
        {"set", "SMEMBERS", "", &rule_unordered},
        {"zset", "ZRANGE", "0 -1 WITHSCORES", NULL},
        {"stream", "XINFO STREAM", "FULL COUNT 0", &rule_stream_info},
    };
    struct request request = request_of("TYPE");
    request_add(&request, key);
    struct answer type = trial_ask(trial, REDIS, &request);
    size_t i = 0;
    while (!answer_is(&type, readers[i].type))
        CHECK(++i < COUNT_OF(readers));
    return inspect(trial, readers[i].before, key, readers[i].after, readers[i].rule) &&
           inspect(trial, "PEXPIRETIME", key, "", &rule_milliseconds) &&
           inspect(trial, "OBJECT ENCODING", key, "", &rule_encoding);
}

static bool agree_on_database(struct trial *trial, const char *number)
{
    struct step list_keys = {request_of("KEYS *"), &rule_unordered};
    if (!inspect(trial, "SELECT", bytes_of(number), "", NULL) || !trial_step(trial, &list_keys))
        return false;
    struct answer keys = trial_ask(trial, REDIS, &list_keys.request);
    answer_sort(&keys, 1);
    for (size_t i = 0; i < keys.count; i++)
        if (!agree_on_key(trial, keys.elements[i].text))
            return false;
    return true;
}

static void order_both(struct trial *trial, const char *text)
{
    for (enum side side = OURS; side < SIDE_COUNT; side++)
        peer_order(&trial->sides[side].client, &trial->arena, text);
}

bool trial_play(struct trial *trial, const struct step *steps, size_t count)
{
    arena_clear(&trial->arena);
    trial->divergence.length = 0;
    trial->queued = arena_alloc(&trial->arena, count, sizeof *trial->queued);
    trial->sides[OURS].payload = trial->sides[REDIS].payload = bytes_of("");
    order_both(trial, "FLUSHALL");
    order_both(trial, "CONFIG SET " USUAL_LIMITS " hll-sparse-max-bytes 3000");
    order_both(trial, "SCRIPT FLUSH");
    order_both(trial, "FUNCTION FLUSH");
    trial->started_at = clock_monotonic_microseconds();

    for (size_t i = 0; i < count && trial_step(trial, &steps[i]); i++)
        continue;
    order_both(trial, "RESET");
    trial->is_queueing = false;
    bool is_agreed = agree_on_events(trial) && agree_on_database(trial, "0") &&
                     agree_on_database(trial, "1") && agree_on_database(trial, "2");
    order_both(trial, "RESET");
    return is_agreed;
}
