#include "tests/linearizability/recorder.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "server/base/macros.h"
#include "tests/linearizability/wire.h"

enum {
    LONGEST_PIPELINE = 4,
    /* Further apart than a history's increments can reach, so no value is ever written twice. */
    VALUE_SPACING = 10000
};

static struct actor {
    pthread_t thread;
    struct link *link;
    struct client_history *history;
    uint64_t seed;
    int64_t last_written[HISTORY_KEYS]; /* as its guess of what a key holds */
} actors[HISTORY_CLIENTS];

static struct history history;
static pthread_barrier_t start;
static _Atomic uint64_t now;
static _Atomic int64_t last_value;

static unsigned below(struct actor *actor, size_t limit)
{
    return (unsigned)(test_random(&actor->seed) % limit);
}

static struct step invent_step(struct actor *actor, enum form form)
{
    static const enum action mix[] = {ACTION_GET,    ACTION_GET,    ACTION_GET,    ACTION_SET,
                                      ACTION_SET,    ACTION_DEL,    ACTION_INCR,   ACTION_INCR,
                                      ACTION_RENAME, ACTION_SET_IF, ACTION_DEL_IF, ACTION_INCREX};
    struct step step = {mix[below(actor, COUNT_OF(mix))], .key = below(actor, HISTORY_KEYS)};
    if (form == FORM_MGET || form == FORM_MSET || form == FORM_MSETEX)
        step.action = form == FORM_MGET ? ACTION_GET : ACTION_SET;
    step.expected = actor->last_written[step.key];
    if (step.action == ACTION_SET || step.action == ACTION_SET_IF)
        actor->last_written[step.key] = step.argument =
            (last_value += VALUE_SPACING) * (below(actor, 2) ? 1 : -1);
    else if (step.action == ACTION_INCREX)
        step.argument = llabs(step.expected) + 2;
    else if (step.action == ACTION_RENAME)
        step.argument = below(actor, HISTORY_KEYS);
    return step;
}

static enum form invent_operation(struct actor *actor, struct operation *operation)
{
    static const enum form mix[] = {FORM_COMMAND, FORM_COMMAND, FORM_COMMAND,     FORM_COMMAND,
                                    FORM_MGET,    FORM_MGET,    FORM_TRANSACTION, FORM_MSET,
                                    FORM_MSETEX,  FORM_SCRIPT};
    enum form form = mix[below(actor, COUNT_OF(mix))];
    operation->step_count = form == FORM_COMMAND ? 1 : 2 + below(actor, MAX_STEPS - 1);
    for (size_t i = 0; i < operation->step_count; i++)
        operation->steps[i] = invent_step(actor, form);
    return form;
}

static void run_pipeline(struct actor *actor, size_t length)
{
    struct operation *operations = actor->history->operations + actor->history->count;
    enum form forms[LONGEST_PIPELINE];
    for (size_t i = 0; i < length; i++) {
        forms[i] = invent_operation(actor, &operations[i]);
        wire_queue(actor->link, forms[i], &operations[i]);
    }
    uint64_t sent_at = ++now;
    for (size_t i = 0; i < length; i++) {
        wire_receive(actor->link, forms[i], &operations[i]);
        operations[i].sent_at = sent_at;
        operations[i].answered_at = ++now;
    }
    actor->history->count += length;
}

static void *act(void *context)
{
    struct actor *actor = context;
    pthread_barrier_wait(&start);
    for (size_t left; (left = MAX_OPERATIONS - actor->history->count) > 0;)
        run_pipeline(actor, 1 + below(actor, left < LONGEST_PIPELINE ? left : LONGEST_PIPELINE));
    return NULL;
}

void recorder_connect(const struct server *server)
{
    for (size_t i = 0; i < HISTORY_CLIENTS; i++)
        actors[i] = (struct actor){.link = link_open(server), .history = &history.clients[i]};
    wire_prepare(actors[0].link);
    CHECK_INT(pthread_barrier_init(&start, NULL, HISTORY_CLIENTS), 0);
}

const struct history *recorder_run(uint64_t seed)
{
    wire_delete_keys(actors[0].link);
    for (struct actor *actor = actors; actor < actors + HISTORY_CLIENTS; actor++) {
        actor->history->count = 0;
        actor->seed = test_random(&seed);
        CHECK_INT(pthread_create(&actor->thread, NULL, act, actor), 0);
    }
    for (size_t i = 0; i < HISTORY_CLIENTS; i++)
        CHECK_INT(pthread_join(actors[i].thread, NULL), 0);
    return &history;
}
