#include "tests/operations/writers.h"

#include <hiredis/hiredis.h>
#include <pthread.h>
#include <unistd.h>

enum {
    WRITERS = 4,
    PROGRESS = 20,
    REST_MICROSECONDS = 2000
};

static struct writer {
    pthread_t thread;
    int number, machine;
    _Atomic int acknowledged;
} writers[WRITERS];

static const struct machine *machines[2];
static _Atomic bool is_stopping;

/* Returns false if it has to connect again. To repeat a write whose reply was lost does no harm. */
static bool write_next(struct writer *writer, redisContext *connection)
{
    redisReply *reply =
        redisCommand(connection, "SADD written:%d %d", writer->number, writer->acknowledged);
    if (!reply)
        return false;
    bool is_acknowledged = reply->type == REDIS_REPLY_INTEGER;
    if (is_acknowledged)
        writer->acknowledged++;
    else if (strstr(reply->str, "READONLY"))
        writer->machine = !writer->machine;
    else
        CHECK_CONTAINS(reply->str, "LOADING");
    freeReplyObject(reply);
    return is_acknowledged;
}

static void *keep_writing(void *argument)
{
    struct writer *writer = argument;
    for (;; usleep(REST_MICROSECONDS)) {
        redisContext *connection = machine_connect(machines[writer->machine]);
        for (; write_next(writer, connection); usleep(REST_MICROSECONDS)) {
            if (is_stopping) {
                redisFree(connection);
                return NULL;
            }
        }
        redisFree(connection);
    }
}

void writers_start(const struct machine *first, const struct machine *second)
{
    machines[0] = first;
    machines[1] = second;
    for (int i = 0; i < WRITERS; i++) {
        writers[i].number = i;
        CHECK_INT(pthread_create(&writers[i].thread, NULL, keep_writing, &writers[i]), 0);
    }
    writers_await_progress();
}

void writers_await_progress(void)
{
    for (int i = 0; i < WRITERS; i++) {
        int goal = writers[i].acknowledged + PROGRESS;
        WAIT_UNTIL(writers[i].acknowledged >= goal);
    }
}

void writers_check(struct link *link)
{
    writers_await_progress();
    is_stopping = true;
    for (int i = 0; i < WRITERS; i++) {
        CHECK_INT(pthread_join(writers[i].thread, NULL), 0);
        CHECK_INT(ask_integer(link, "SCARD written:%d", i), writers[i].acknowledged);
    }
}
