/*
 * Ten times the input must cost about ten times the server's CPU time. Quadratic work would cost a
 * hundred times, so the margin can be too wide for any machine's noise.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "protocol/reply.h"
#include "server/base/macros.h"
#include "tests/support/server.h"

enum {
    SMALL = 3000,
    LARGE = 10 * SMALL,
    WORST_RATIO = 60,
    TRIES = 3,
    PIECE = 1400
};

struct shape {
    const char *name;
    void (*write)(struct reply *requests, const struct shape *shape, size_t size);
    /* For a wide request: words before and after the many, of which # is their number. */
    const char *head, *tail;
};

static size_t write_words(struct reply *requests, const char *words, size_t size)
{
    size_t count = 0;
    for (char *rest = test_format("%s", words ? words : ""); rest && *rest; count++) {
        const char *word = strsep(&rest, " ");
        reply_text(requests, *word == '#' ? test_format("%zu", size) : word);
    }
    return count;
}

static void write_wide(struct reply *requests, const struct shape *shape, size_t size)
{
    size_t mark = reply_mark(requests), count = write_words(requests, shape->head, size);
    for (size_t i = 0; i < size; i++)
        reply_bulk_integer(requests, (int64_t)i);
    count += size + write_words(requests, shape->tail, size);
    reply_header_at(requests, mark, reply_array, count);
}

static void write_pipeline(struct reply *requests, const struct shape *shape, size_t size)
{
    buffer_printf(&requests->buffer, "%s\r\n", shape->head);
    for (size_t i = 0; i < size; i++)
        buffer_printf(&requests->buffer, "SET %zu value\r\n", i);
    buffer_printf(&requests->buffer, "%s\r\n", shape->tail);
}

static void write_large_value(struct reply *requests, const struct shape *shape, size_t size)
{
    reply_array(requests, 3);
    write_words(requests, shape->head, size);
    reply_text(requests, test_format("%*s", (int)size * 100, ""));
}

static void write_stars(struct reply *requests, const struct shape *shape, size_t size)
{
    char *pattern = test_format("%*sb", (int)size * 20, "");
    for (size_t i = 0; i < size * 20; i++)
        pattern[i] = "* "[i % 2];
    reply_array(requests, 3);
    reply_text(requests, "SET");
    reply_text(requests, test_format("%*s", (int)size * 20, ""));
    reply_text(requests, "value");
    reply_array(requests, 2);
    reply_text(requests, shape->head);
    reply_text(requests, pattern);
}

/* Seen from outside, a thread that is running lacks up to a tick. Its own figure is exact. */
static double cpu_seconds(struct link *link)
{
    const char *info = ask(link, "INFO cpu");
    const char *system = strstr(info, "used_cpu_sys:"), *user = strstr(info, "used_cpu_user:");
    CHECK(system && user);
    return strtod(strchr(system, ':') + 1, NULL) + strtod(strchr(user, ':') + 1, NULL);
}

/* The requests go in pieces the size of a packet. */
static double cost_of(const struct server *server, struct bytes requests)
{
    struct link *observer = link_open(server);
    int socket = raw_connect(server->port);
    RAW_EXPECT(socket, "FLUSHALL\r\n", "+OK\r\n");
    double before = cpu_seconds(observer);
    for (size_t sent = 0; sent < requests.length; sent += PIECE)
        raw_send(socket, requests.data + sent,
                 requests.length - sent < PIECE ? requests.length - sent : PIECE);
    raw_send_text(socket, "RESET\r\nQUIT\r\n");
    const char *replies = raw_receive(socket, 64 * LARGE);
    double cost = cpu_seconds(observer) - before;
    CHECK(replies[0] != '-' && strstr(replies, "+RESET\r\n+OK\r\n"));
    close(socket);
    link_close(observer);
    return cost;
}

static double least_cost(const struct server *server, const struct shape *shape, size_t size)
{
    struct reply requests = {0};
    shape->write(&requests, shape, size);
    double least = 1e9;
    for (int i = 0; i < TRIES; i++) {
        double cost = cost_of(server, buffer_bytes(&requests.buffer));
        least = cost < least ? cost : least;
    }
    buffer_release(&requests.buffer);
    return least;
}

TEST(ten_times_the_input_costs_about_ten_times)
{
    static const struct shape shapes[] = {
        {"a long pipeline", write_pipeline, "", ""},
        {"a long transaction", write_pipeline, "MULTI", "EXEC"},
        {"a large value in pieces", write_large_value, .head = "SET key"},
        {"a glob with many stars", write_stars, .head = "KEYS"},
        {"a wide DEL", write_wide, .head = "DEL"},
        {"a wide MSET", write_wide, .head = "MSET"},
        {"a wide WATCH", write_wide, .head = "WATCH"},
        {"a wide SUBSCRIBE", write_wide, .head = "SUBSCRIBE"},
        {"a wide PSUBSCRIBE", write_wide, .head = "PSUBSCRIBE"},
        {"a wide BLPOP", write_wide, "BLPOP", "0.001"},
        {"a wide ZADD", write_wide, .head = "ZADD key"},
        {"a wide ZUNION", write_wide, .head = "ZUNION #"},
    };
    struct server *server = server_start("--threads 1");
    FILE *table = fopen(test_program_path("scaling.tsv"), "we");
    CHECK(table);
    for (const struct shape *shape = shapes; shape < shapes + COUNT_OF(shapes); shape++) {
        double small = least_cost(server, shape, SMALL), large = least_cost(server, shape, LARGE);
        fprintf(table, "%s\t%.2f ms\t%.2f ms\t%.1f\n", shape->name, small * 1e3, large * 1e3,
                large / small);
        if (large > WORST_RATIO * small)
            FAIL("%s: %.1f ms became %.1f ms", shape->name, small * 1e3, large * 1e3);
    }
    CHECK_INT(fclose(table), 0);
}
