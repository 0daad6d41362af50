/*
 * Messages and notifications take effect with the data. Writers run numbered units, each of which
 * publishes its number, sets a key, and publishes it again. Listeners read that key as soon as the
 * first message comes.
 */
#include <pthread.h>
#include <stdlib.h>

#include "tests/support/server.h"

enum {
    WRITERS = 3,
    LISTENERS = 2,
    UNITS = 300, /* for each writer */
    MOST_ROUNDS = 200
};

enum form {
    AS_SCRIPT, /* which declares no key */
    AS_TRANSACTION,
    AS_COMMAND, /* an MSET, whose first and last notifications stand for the messages */
    FORM_COUNT
};

static struct writer {
    pthread_t thread;
    struct link *link;
    int index;
} writers[WRITERS];

static struct listener {
    pthread_t thread;
    struct link *messages, *data;
    int order[WRITERS * UNITS]; /* the writer of each unit, as heard */
    const char *violation;
} listeners[LISTENERS];

/* Writers */

static enum form form_of(int writer, int unit)
{
    return (enum form)((writer + unit) % FORM_COUNT);
}

static void run_unit(struct link *link, int writer, int unit)
{
    int replies = 1;
    if (form_of(writer, unit) == AS_SCRIPT) {
        link_queue(link,
                   "EVAL \"redis.call('PUBLISH', 'c', 'begin:%d:%d') for pause = 1, 2e4 do end "
                   "redis.call('SET', 'key:%d:0', %d) "
                   "redis.call('PUBLISH', 'c', 'end:%d:%d')\" 0",
                   writer, unit, writer, unit, writer, unit);
    } else if (form_of(writer, unit) == AS_TRANSACTION) {
        link_queue(link, "MULTI");
        link_queue(link, "PUBLISH c begin:%d:%d", writer, unit);
        link_queue(link, "SET key:%d:0 %d", writer, unit);
        link_queue(link, "PUBLISH c end:%d:%d", writer, unit);
        link_queue(link, "EXEC");
        replies = 5;
    } else {
        link_queue(link, "MSET begin:%d:%d x key:%d:0 %d end:%d:%d x", writer, unit, writer, unit,
                   writer, unit);
    }
    while (replies-- > 0)
        CHECK(link_receive(link)[0] != '-');
}

static void *write_units(void *context)
{
    struct writer *writer = context;
    for (int unit = 1; unit <= UNITS; unit++)
        run_unit(writer->link, writer->index, unit);
    return NULL;
}

/* Listeners */

/* The payload of the next message. */
static const char *hear(struct listener *listener)
{
    const char *payload = strrchr(link_receive(listener->messages), ' ');
    CHECK(payload);
    return test_format("%.*s", (int)strlen(payload) - 2, payload + 1);
}

static void require(struct listener *listener, bool holds, const char *what, const char *payload)
{
    if (!holds && !listener->violation)
        listener->violation = test_format("%s, at %s", what, payload);
}

static void *listen_and_check(void *context)
{
    struct listener *listener = context;
    int last_unit[WRITERS] = {0}, writer = 0, units = 0;
    for (int heard = 0; heard < WRITERS * UNITS * 3; heard++) {
        const char *payload = hear(listener);
        if (heard % 3 == 0 && strncmp(payload, "begin:", 6) == 0)
            writer = (int)strtol(payload + 6, NULL, 10);
        if (heard % 3 == 0) {
            listener->order[units++] = writer;
            last_unit[writer]++;
            long stored = strtol(ask(listener->data, "GET key:%d:0", writer), NULL, 10);
            require(listener, stored >= last_unit[writer], "heard before its data", payload);
        }
        static const char *const words[] = {"begin", "key", "end"};
        const char *expected = test_format("%s:%d:%d", words[heard % 3], writer,
                                           heard % 3 == 1 ? 0 : last_unit[writer]);
        require(listener, strcmp(payload, expected) == 0, "out of turn", payload);
    }
    return NULL;
}

/* Rounds */

static void connect_all(const char *program)
{
    struct server *server =
        server_start_program(program, "--threads 4 --notify-keyspace-events E$");
    for (int i = 0; i < WRITERS; i++)
        writers[i] = (struct writer){.link = link_open(server), .index = i};
    for (struct listener *listener = listeners; listener < listeners + LISTENERS; listener++) {
        listener->messages = link_open(server);
        listener->data = link_open(server);
        EXPECT(listener->messages, "PSUBSCRIBE *", "[psubscribe, *, 1]");
    }
}

/* NULL if all was well. */
static const char *run_round(void)
{
    EXPECT(writers[0].link, "FLUSHALL", "OK");
    for (size_t i = 0; i < LISTENERS; i++)
        CHECK_INT(pthread_create(&listeners[i].thread, NULL, listen_and_check, &listeners[i]), 0);
    for (size_t i = 0; i < WRITERS; i++)
        CHECK_INT(pthread_create(&writers[i].thread, NULL, write_units, &writers[i]), 0);
    for (size_t i = 0; i < WRITERS; i++)
        CHECK_INT(pthread_join(writers[i].thread, NULL), 0);
    for (size_t i = 0; i < LISTENERS; i++)
        CHECK_INT(pthread_join(listeners[i].thread, NULL), 0);

    for (size_t i = 0; i < LISTENERS; i++) {
        if (listeners[i].violation)
            return listeners[i].violation;
        if (memcmp(listeners[i].order, listeners[0].order, sizeof listeners->order) != 0)
            return "two listeners heard the units in different orders";
    }
    return NULL;
}

TEST(each_unit_is_heard_whole_after_its_data_and_in_one_order)
{
    connect_all("lazycache-server");
    for (int round = 0; round < 3; round++) {
        const char *violation = run_round();
        if (violation)
            FAIL("%s", violation);
    }
}

TEST(a_server_that_holds_nothing_back_is_caught)
{
    connect_all("lazycache-unheld");
    for (int round = 0; !run_round(); round++)
        CHECK(round < MOST_ROUNDS);
}
