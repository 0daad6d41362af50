/* Clients on different threads see all of each other's multi-key changes, or none. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "tests/support/fill.h"

enum {
    ROUNDS = 1500
};

static struct server *server;
static _Atomic int writers_running = 5;

static void *write_with_mset(void *unused)
{
    struct link *link = link_open(server);
    for (int i = 0; i < ROUNDS; i++)
        CHECK_TEXT(ask(link, "MSET a %d b %d c %d d %d", i, i, i, i), "OK");
    writers_running--;
    return unused;
}

static void *write_with_multi(void *unused)
{
    struct link *link = link_open(server);
    for (int i = 0; i < ROUNDS; i++) {
        link_queue(link, "MULTI");
        for (const char *key = "dcba"; *key; key++)
            link_queue(link, "INCR %c", *key);
        link_queue(link, "EXEC");
        for (int reply = 0; reply < 6; reply++)
            CHECK(link_receive(link)[0] != '-');
    }
    writers_running--;
    return unused;
}

/* It declares no key, so it takes their stripes one by one, and some of its runs are slow. */
static void *write_with_script(void *unused)
{
    struct link *link = link_open(server);
    for (int i = 0; i < ROUNDS; i++)
        CHECK_TEXT(
            ask(link,
                "EVAL \"local sum = 0 for key in ARGV[1]:gmatch('.') do "
                "sum = sum + redis.call('INCR', key) - redis.call('GET', ARGV[1]:sub(1, 1)) "
                "redis.call('SETEX', key .. ARGV[2], 1000, ('x'):rep(500)) "
                "for i = 1, ARGV[2] %% 100 == 0 and 1e5 or 0 do end end return sum\" 0 %s %d",
                i % 2 ? "bdac" : "cadb", i),
            "0");
    writers_running--;
    return unused;
}

static void *rename_back_and_forth(void *unused)
{
    struct link *link = link_open(server);
    for (int i = 0; i < ROUNDS; i++)
        EXPECT(link, i % 2 ? "RENAME right left" : "RENAME left right", "OK");
    writers_running--;
    return unused;
}

static void *read_and_check(void *unused)
{
    struct link *link = link_open(server);
    while (writers_running > 0) {
        const char *reply = ask(link, "MGET a b c d");
        long first = strtol(reply + 1, NULL, 10);
        CHECK_TEXT(reply, test_format("[%ld, %ld, %ld, %ld]", first, first, first, first));
        EXPECT(link, "EXISTS left right", "1");
    }
    return unused;
}

static void *cause_evictions(void *unused)
{
    struct link *link = link_open(server);
    for (int first = 0; first < 2000 || writers_running > 0; first += 200)
        fill_keys(link, "filler", first, first + 200, 1000, "EX 1000");
    return unused;
}

TEST(no_reader_sees_half_of_a_change_while_eviction_runs)
{
    server = server_start("--threads 4 --maxmemory 1mb --maxmemory-policy volatile-lru");
    struct link *link = link_open(server);
    EXPECT(link, "MSET a 0 b 0 c 0 d 0 left 1", "OK");

    void *(*const roles[])(void *) = {write_with_mset,   write_with_multi,      write_with_script,
                                      write_with_script, rename_back_and_forth, read_and_check,
                                      read_and_check,    cause_evictions};
    pthread_t threads[8];
    for (int i = 0; i < 8; i++)
        CHECK_INT(pthread_create(&threads[i], NULL, roles[i], NULL), 0);
    for (int i = 0; i < 8; i++)
        CHECK_INT(pthread_join(threads[i], NULL), 0);
    CHECK(info_integer(link, "evicted_keys") > 0);
}

static void *increment_with_watch(void *unused)
{
    struct link *link = link_open(server);
    for (int done = 0; done < 300;) {
        EXPECT(link, "WATCH n", "OK");
        int64_t seen = ask_integer(link, "GET n");
        EXPECT(link, "MULTI", "OK");
        CHECK_TEXT(ask(link, "SET n %ld", seen + 1), "QUEUED");
        done += strcmp(ask(link, "EXEC"), "[OK]") == 0;
    }
    return unused;
}

TEST(watch_loses_no_update_across_threads)
{
    server = server_start("--threads 4");
    struct link *link = link_open(server);
    EXPECT(link, "SET n 0", "OK");
    pthread_t threads[4];
    for (int i = 0; i < 4; i++)
        CHECK_INT(pthread_create(&threads[i], NULL, increment_with_watch, NULL), 0);
    for (int i = 0; i < 4; i++)
        CHECK_INT(pthread_join(threads[i], NULL), 0);
    EXPECT(link, "GET n", "1200");
}
