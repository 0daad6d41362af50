/* What the differential test cannot see of streams: waiting, clocks and memory. */
#include "tests/support/server.h"

static struct link *blocked(struct server *server, struct link *observer, const char *command)
{
    int64_t before = info_integer(observer, "blocked_clients");
    struct link *link = link_open(server);
    link_send(link, "%s", command);
    WAIT_UNTIL(info_integer(observer, "blocked_clients") == before + 1);
    return link;
}

TEST(every_reader_hears_of_an_entry)
{
    struct server *server = server_start("");
    struct link *writer = link_open(server);
    EXPECT(writer, "XADD s 1 old 1", "1-0");
    struct link *first = blocked(server, writer, "XREAD BLOCK 0 STREAMS s $");
    struct link *second = blocked(server, writer, "XREAD BLOCK 0 STREAMS absent s $ 1");
    struct link *ahead = blocked(server, writer, "XREAD BLOCK 0 STREAMS s 5");
    EXPECT(writer, "XADD s 2 f v", "2-0");
    CHECK_TEXT(link_receive(first), "[[s, [[2-0, [f, v]]]]]");
    CHECK_TEXT(link_receive(second), "[[s, [[2-0, [f, v]]]]]");
    EXPECT(writer, "DEL s", "1");
    EXPECT(writer, "XADD s 6 f w", "6-0");
    CHECK_TEXT(link_receive(ahead), "[[s, [[6-0, [f, w]]]]]");
    EXPECT(writer, "XREAD BLOCK 1 STREAMS s $", "(nil)");
}

TEST(a_served_reader_gets_a_map_in_resp3)
{
    struct server *server = server_start("");
    struct link *writer = link_open(server);
    int reader = raw_connect(server->port);
    raw_send_text(reader, "HELLO 3\r\nXREAD BLOCK 0 STREAMS s $\r\n");
    WAIT_UNTIL(info_integer(writer, "blocked_clients") == 1);
    EXPECT(writer, "XADD s 1 f v", "1-0");
    raw_send_text(reader, "QUIT\r\n");
    CHECK_CONTAINS(raw_receive(reader, 1000), "%1\r\n$1\r\ns\r\n*1\r\n*2\r\n$3\r\n1-0\r\n");
}

TEST(consumers_are_served_in_turn_and_told_of_losses)
{
    struct server *server = server_start("");
    struct link *writer = link_open(server);
    EXPECT(writer, "XGROUP CREATE s g $ MKSTREAM", "OK");
    EXPECT(writer, "XGROUP CREATE s h 9", "OK");
    struct link *first = blocked(server, writer, "XREADGROUP GROUP g a BLOCK 0 STREAMS s >");
    struct link *second = blocked(server, writer, "XREADGROUP GROUP g b BLOCK 0 STREAMS s >");
    struct link *other = blocked(server, writer, "XREADGROUP GROUP h c BLOCK 0 STREAMS s >");
    EXPECT(writer, "XADD s 1 f v", "1-0");
    CHECK_TEXT(link_receive(first), "[[s, [[1-0, [f, v]]]]]");
    EXPECT(writer, "XPENDING s g", "[1, 1-0, 1-0, [[a, 1]]]");
    EXPECT(writer, "XGROUP DESTROY s g", "1");
    CHECK_CONTAINS(link_receive(second), "-NOGROUP the consumer group this client was blocked on");
    EXPECT(writer, "SET s text", "OK");
    CHECK_TEXT(link_receive(other), "-UNBLOCKED the stream key no longer exists");
}

TEST(consumers_on_several_threads_get_each_entry_once)
{
    enum {
        CONSUMERS = 4,
        EACH = 250
    };
    struct server *server = server_start("--threads 4");
    struct link *writer = link_open(server), *consumers[CONSUMERS];
    EXPECT(writer, "XGROUP CREATE s g $ MKSTREAM", "OK");
    for (int c = 0; c < CONSUMERS; c++) {
        consumers[c] = link_open(server);
        for (int i = 0; i < EACH; i++)
            link_send(consumers[c], "XREADGROUP GROUP g c%d COUNT 1 BLOCK 0 STREAMS s >", c);
    }
    for (int i = 0; i < CONSUMERS * EACH; i++)
        CHECK(!ask_for_error(writer, "XADD s * f v"));
    for (int i = 0; i < CONSUMERS * EACH; i++)
        CHECK_CONTAINS(link_receive(consumers[i % CONSUMERS]), "[f, v]");
    CHECK_CONTAINS(ask(writer, "XPENDING s g"), "[[c0, 250], [c1, 250], [c2, 250], [c3, 250]]");
    CHECK_CONTAINS(ask(writer, "XINFO GROUPS s"), "entries-read, 1000, lag, 0");
}

TEST(only_idle_entries_are_claimed)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "XADD s 1 f v", "1-0");
    EXPECT(link, "XADD s 2 f v", "2-0");
    EXPECT(link, "XGROUP CREATE s g 0", "OK");
    EXPECT(link, "XCLAIM s g a 0 1 FORCE JUSTID", "[1-0]");
    EXPECT(link, "XCLAIM s g a 0 2 FORCE JUSTID IDLE 7200000", "[2-0]");
    CHECK_CONTAINS(ask(link, "XPENDING s g IDLE 3600000 - + 9"), "[[2-0, a, 72");
    EXPECT(link, "XAUTOCLAIM s g b 3600000 -", "[0-0, [[2-0, [f, v]]], []]");
    EXPECT(link, "XCLAIM s g c 3600000 1 2", "[]");
}

static void fill(struct link *link, const char *key, int count)
{
    for (int i = 0; i < count; i++)
        link_send(link, "XADD %s * field %0100d", key, i);
    for (int i = 0; i < count; i++)
        CHECK(link_receive(link)[0] != '-');
}

TEST(entries_and_pending_entries_are_accounted)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "XGROUP CREATE s g 0 MKSTREAM", "OK");
    int64_t empty = info_integer(link, "used_memory");
    fill(link, "s", 2000);
    int64_t full = info_integer(link, "used_memory");
    CHECK_BETWEEN(full - empty, 2000 * 100, 2000 * 150);
    CHECK(!ask_for_error(link, "XREADGROUP GROUP g c STREAMS s >"));
    CHECK_BETWEEN(info_integer(link, "used_memory") - full, 2000 * 64, 2000 * 128);
    EXPECT(link, "XGROUP DELCONSUMER s g c", "2000");
    EXPECT(link, "XTRIM s MAXLEN 0", "2000");
    CHECK_BETWEEN(info_integer(link, "used_memory") - empty, -4096, 4096);
}

TEST(streams_are_evicted)
{
    struct link *link = link_open(server_start("--maxmemory 2mb --maxmemory-policy allkeys-lru"));
    for (int i = 0; i < 100; i++)
        fill(link, test_format("s%d", i), 400);
    CHECK_BETWEEN(info_integer(link, "evicted_keys"), 40, 1000);
    CHECK_BETWEEN(info_integer(link, "used_memory"), 1 << 20, 2 << 20);
}
