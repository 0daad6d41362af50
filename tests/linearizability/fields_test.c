/* Histories in which the checker's keys are the fields of one hash, and have TTLs. */
#include <hiredis/hiredis.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "protocol/buffer.h"
#include "tests/linearizability/checker.h"
#include "tests/linearizability/disturbance.h"

enum {
    HISTORIES = 10,
    /* To wait for a field to expire in one. */
    MOST_HISTORIES = 5000,
    VALUE_SPACING = 10000
};

static struct actor {
    pthread_t thread;
    struct link *link;
    struct client_history *history;
    uint64_t seed;
} actors[HISTORY_CLIENTS];

static struct history history;
static int lifetime; /* in milliseconds */
static _Atomic uint64_t now;
static _Atomic int64_t values_written;

/* One command, with a step for each field that it names. */
static const struct form {
    enum action action;
    const char *start;
    bool takes_lifetime;
} forms[] = {
    {ACTION_GET, "HGETEX h PERSIST", false}, {ACTION_GET, "HGETEX h PX", true},
    {ACTION_GET, "HGETEX h", false},         {ACTION_SET, "HSETEX h PX", true},
    {ACTION_SET, "HSETEX h KEEPTTL", false}, {ACTION_DEL, "HGETDEL h", false},
    {ACTION_DEL, "HEXPIRE h 0", false},      {ACTION_INCR, "HINCRBY h", false},
};

static void send_operation(struct actor *actor, const struct form *form,
                           struct operation *operation)
{
    bool is_increment = form->action == ACTION_INCR;
    struct buffer line = {0};
    operation->step_count = is_increment ? 1 : 1 + test_random(&actor->seed) % MAX_STEPS;
    buffer_printf(&line, "%s", form->start);
    if (form->takes_lifetime)
        buffer_printf(&line, " %d", lifetime);
    if (!is_increment)
        buffer_printf(&line, " FIELDS %zu", operation->step_count);

    for (struct step *step = operation->steps; step < operation->steps + operation->step_count;
         step++) {
        *step = (struct step){form->action, .key = test_random(&actor->seed) % HISTORY_KEYS};
        buffer_printf(&line, " f%u%s", step->key, is_increment ? " 1" : "");
        if (form->action == ACTION_SET) {
            step->argument = (atomic_fetch_add(&values_written, 1) + 1) * VALUE_SPACING;
            buffer_printf(&line, " %" PRId64, step->argument);
        }
    }
    operation->sent_at = ++now;
    link_send(actor->link, "%.*s", BYTES_PRINTF(buffer_bytes(&line)));
    buffer_release(&line);
}

static int64_t result_of(enum action action, const redisReply *reply)
{
    CHECK(reply->type != REDIS_REPLY_ERROR);
    int64_t number = reply->str ? strtoll(reply->str, NULL, 10) : reply->integer;
    return action == ACTION_SET ? number - 1 : action == ACTION_DEL ? number > 0 : number;
}

static void receive_results(struct actor *actor, struct operation *operation)
{
    void *received;
    CHECK_INT(redisGetReply(link_context(actor->link), &received), REDIS_OK);
    operation->answered_at = ++now;
    const redisReply *reply = received;
    CHECK(reply->elements == 0 || reply->elements == operation->step_count);
    for (size_t i = 0; i < operation->step_count; i++)
        operation->steps[i].result =
            result_of(operation->steps[i].action, reply->elements ? reply->element[i] : reply);
    freeReplyObject(received);
}

static void *act(void *context)
{
    struct actor *actor = context;
    for (size_t i = 0; i < MAX_OPERATIONS; i++) {
        struct operation *operation = &actor->history->operations[i];
        size_t choice = test_random(&actor->seed) % (sizeof forms / sizeof *forms);
        send_operation(actor, &forms[choice], operation);
        receive_results(actor, operation);
    }
    actor->history->count = MAX_OPERATIONS;
    return NULL;
}

static void record(uint64_t seed)
{
    CHECK_BETWEEN(ask_integer(actors[0].link, "DEL h"), 0, 1);
    for (struct actor *actor = actors; actor < actors + HISTORY_CLIENTS; actor++) {
        actor->seed = test_random(&seed);
        CHECK_INT(pthread_create(&actor->thread, NULL, act, actor), 0);
    }
    for (size_t i = 0; i < HISTORY_CLIENTS; i++)
        CHECK_INT(pthread_join(actors[i].thread, NULL), 0);
}

static void check_histories(int milliseconds, enum durability durability)
{
    struct server *server = server_start("--threads 4 --enable-debug-command yes");
    for (size_t i = 0; i < HISTORY_CLIENTS; i++)
        actors[i] = (struct actor){.link = link_open(server), .history = &history.clients[i]};
    lifetime = milliseconds;
    disturbance_start(server, disturb_with_moves);

    bool is_loss_due = durability == KEYS_MAY_VANISH;
    for (uint64_t seed = 0; disturbance_goes_on(seed, is_loss_due ? MOST_HISTORIES : HISTORIES);
         seed++) {
        record(seed);
        const char *violation = checker_find_violation(&history, durability);
        if (violation)
            FAIL("with seed %" PRIu64 ": %s", seed, violation);
        is_loss_due = is_loss_due && !checker_find_violation(&history, KEYS_STAY);
    }
    disturbance_stop();
    CHECK(!is_loss_due);
}

TEST_CASE(with_ttls_that_outlast_them, check_histories, 1000000000, KEYS_STAY)
TEST_CASE(while_fields_expire, check_histories, 1, KEYS_MAY_VANISH)
