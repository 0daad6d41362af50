#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "tests/support/resp3.h"

#define INVALIDATE ">2\r\n$10\r\ninvalidate\r\n"
#define INVALIDATE_KEY(letter) INVALIDATE "*1\r\n$1\r\n" letter "\r\n"
/* Whatever has been pushed comes ahead of the next reply. */
#define EXPECT_PUSHES(socket, pushes) RAW_EXPECT(socket, "PING\r\n", pushes "+PONG\r\n")

static struct server *server;

static int open_tracker(const char *options)
{
    int socket = raw_connect_resp3(server->port);
    RAW_EXPECT(socket, test_format("CLIENT TRACKING ON %s\r\n", options), "+OK\r\n");
    return socket;
}

static struct link *start(const char *flags)
{
    return link_open(server = server_start(flags));
}

TEST(a_read_key_is_invalidated_once)
{
    struct link *writer = start("");
    int reader = open_tracker("");
    RAW_EXPECT(reader, "GET a\r\nMULTI\r\nHLEN b\r\nEXEC\r\n",
               "_\r\n+OK\r\n+QUEUED\r\n*1\r\n:0\r\n");
    CHECK_INT(info_integer(writer, "tracking_total_keys"), 2);
    EXPECT(writer, "MSET a 1 c 1", "OK");
    EXPECT(writer, "SET a 2", "OK");
    EXPECT(writer, "HSET b f v", "1");
    EXPECT_PUSHES(reader, INVALIDATE_KEY("a") INVALIDATE_KEY("b"));

    RAW_EXPECT(reader, "MULTI\r\nGET a\r\nDEL a\r\nEXEC\r\n",
               "+OK\r\n+QUEUED\r\n+QUEUED\r\n*2\r\n$1\r\n2\r\n:1\r\n" INVALIDATE_KEY("a"));
    RAW_EXPECT(reader, "GET a\r\nCLIENT TRACKING OFF\r\n", "_\r\n+OK\r\n");
    EXPECT(writer, "SET a 3", "OK");
    EXPECT_PUSHES(reader, "");
    CHECK_INT(info_integer(writer, "tracking_total_items"), 0);
}

static void check_woken_read(const char *options, const char *caching, bool is_tracked)
{
    struct link *writer = start("");
    int reader = open_tracker(options);
    if (caching)
        RAW_EXPECT(reader, test_format("CLIENT CACHING %s\r\n", caching), "+OK\r\n");
    raw_send_text(reader, "XREAD BLOCK 0 STREAMS a b 0 0\r\n");
    WAIT_UNTIL(info_integer(writer, "blocked_clients") == 1);
    EXPECT(writer, "MSET a 1 b 1", "OK");
    EXPECT(writer, "DEL a b", "2");
    const char *both = is_tracked ? INVALIDATE_KEY("a") INVALIDATE_KEY("b") : "";
    RAW_EXPECT(reader, "", both);
    EXPECT(writer, "XADD a 1-1 f v", "1-1");
    EXPECT_PUSHES(reader, "%1\r\n$1\r\na\r\n*1\r\n*2\r\n$3\r\n1-1\r\n*2\r\n$1\r\nf\r\n$1\r\nv\r\n");
    EXPECT(writer, "XDEL a 1-1", "1");
    EXPECT(writer, "XADD b 1-1 f v", "1-1");
    RAW_EXPECT(reader, "PING\r\n", test_format("%s+PONG\r\n", both));
}
TEST_CASE(a_woken_read_is_tracked, check_woken_read, "", NULL, true)
TEST_CASE(a_woken_read_that_opted_in_is_tracked, check_woken_read, "OPTIN", "YES", true)
TEST_CASE(a_woken_read_that_opted_out_is_not_tracked, check_woken_read, "OPTOUT", "NO", false)

TEST(a_script_is_tracked_by_what_it_reads)
{
    struct link *writer = start("");
    int reader = open_tracker("");
    RAW_EXPECT(reader, "EVAL_RO \"return redis.call('EXISTS', 'b')\" 1 a\r\n", ":0\r\n");
    EXPECT(writer, "MSET a 1 b 1", "OK");
    EXPECT_PUSHES(reader, INVALIDATE_KEY("b"));
}

TEST(expiry_eviction_flush_and_swap_invalidate)
{
    struct link *writer = start("--maxkeys 1 --enable-debug-command yes");
    int reader = open_tracker("NOLOOP");
    EXPECT(writer, "SET a 1 EX 100", "OK");
    RAW_EXPECT(reader, "EXISTS a\r\n", ":1\r\n");
    EXPECT(writer, "DEBUG SHIFT-CLOCK 200000", "OK");
    RAW_EXPECT(reader, "", INVALIDATE_KEY("a"));
    server_await_workers(server); /* the key counts against maxkeys until the sweep ends */

    RAW_EXPECT(reader, "GET a\r\nSET a 1\r\nEXISTS a\r\n", "_\r\n+OK\r\n:1\r\n");
    RAW_EXPECT(reader, "SET b 1\r\n", "+OK\r\n" INVALIDATE_KEY("a"));
    EXPECT(writer, "SWAPDB 0 1", "OK");
    EXPECT(writer, "FLUSHALL", "OK");
    EXPECT_PUSHES(reader, INVALIDATE "_\r\n" INVALIDATE "_\r\n");
}

TEST(caching_reverses_the_default_for_one_command)
{
    struct link *writer = start("");
    int in = open_tracker("OPTIN"), out = open_tracker("OPTOUT");
    RAW_EXPECT(in, "CLIENT CACHING YES\r\nGET a\r\nGET b\r\n", "+OK\r\n_\r\n_\r\n");
    RAW_EXPECT(out, "CLIENT CACHING NO\r\nGET a\r\nGET b\r\n", "+OK\r\n_\r\n_\r\n");
    EXPECT(writer, "MSET a 1 b 1", "OK");
    EXPECT_PUSHES(in, INVALIDATE_KEY("a"));
    EXPECT_PUSHES(out, INVALIDATE_KEY("b"));
}

TEST(broadcast_follows_prefixes)
{
    struct link *writer = start("");
    int some = open_tracker("BCAST PREFIX a PREFIX b"), all = open_tracker("BCAST NOLOOP");
    EXPECT(writer, "SET a 1 EX 100", "OK");
    EXPECT(writer, "SET c 1", "OK");
    EXPECT_PUSHES(all, INVALIDATE_KEY("a") INVALIDATE_KEY("c"));
    RAW_EXPECT(all, "SET b 1 PX 50\r\n", "+OK\r\n" INVALIDATE_KEY("b")); /* by expiry */
    RAW_EXPECT(some, "", INVALIDATE_KEY("a") INVALIDATE_KEY("b") INVALIDATE_KEY("b"));
    EXPECT_PUSHES(all, "");
    CHECK_INT(info_integer(writer, "tracking_total_prefixes"), 3);
}

TEST(invalidations_can_go_to_another_connection)
{
    struct link *writer = start(""), *listener = link_open(server);
    long id = ask_integer(listener, "CLIENT ID");
    EXPECT(listener, "SUBSCRIBE __redis__:invalidate", "[subscribe, __redis__:invalidate, 1]");
    int reader = open_tracker(test_format("REDIRECT %ld", id));
    RAW_EXPECT(reader, "MGET a b\r\nCLIENT GETREDIR\r\n",
               test_format("*2\r\n_\r\n_\r\n:%ld\r\n", id));
    EXPECT(writer, "SET a 1", "OK");
    CHECK_TEXT(link_receive(listener), "[message, __redis__:invalidate, [a]]");

    link_close(listener);
    WAIT_UNTIL(info_integer(writer, "connected_clients") == 2);
    EXPECT(writer, "SET b 1", "OK");
    RAW_EXPECT(reader, "", test_format(">2\r\n$21\r\ntracking-redir-broken\r\n:%ld\r\n", id));
    CHECK_CONTAINS(ask(writer, "CLIENT LIST"), "flags=tR");
}

TEST(options_that_conflict_are_refused)
{
    struct link *link = start("");
    EXPECT_ERROR(link, "CLIENT TRACKING ON PREFIX a", "requires BCAST");
    EXPECT_ERROR(link, "CLIENT TRACKING ON BCAST OPTIN", "not compatible");
    EXPECT_ERROR(link, "CLIENT TRACKING ON REDIRECT 99", "does not exist");
    EXPECT_ERROR(link, "CLIENT TRACKING ON BCAST PREFIX a PREFIX ab", "another provided prefix");
    EXPECT_ERROR(link, "CLIENT CACHING YES", "only when the client is in tracking mode");
    EXPECT(link, "CLIENT TRACKINGINFO", "[flags, [off], redirect, -1, prefixes, []]");
    EXPECT(link, "CLIENT TRACKING ON BCAST PREFIX prefix", "OK");
    EXPECT_ERROR(link, "CLIENT TRACKING ON BCAST PREFIX p", "an existing prefix 'prefix'");
    EXPECT_ERROR(link, "CLIENT TRACKING ON", "can't switch BCAST");
    EXPECT(link, "CLIENT TRACKINGINFO", "[flags, [on, bcast], redirect, 0, prefixes, [prefix]]");
}

TEST(the_table_is_bounded_and_forgets_departed_clients)
{
    struct link *link = start("--tracking-table-max-keys 3");
    for (int i = 0; i < 100; i++) {
        struct link *passer = link_open(server);
        EXPECT(passer, "CLIENT TRACKING ON", "OK");
        EXPECT(passer, "GET a", "(nil)");
        link_close(passer);
    }
    CHECK_BETWEEN(info_integer(link, "tracking_total_items"), 1, 64);
    EXPECT(link, "FLUSHALL", "OK");

    int reader = open_tracker("");
    RAW_EXPECT(reader, "EXISTS a b c d\r\n", ":0\r\n" INVALIDATE);
    CHECK_INT(info_integer(link, "tracking_total_keys"), 3);
    EXPECT(link, "CONFIG SET tracking-table-max-keys 1", "OK");
    WAIT_UNTIL(info_integer(link, "tracking_total_keys") == 1);
}

/* A client that caches, against writers on both threads. Keys are letters, and values only grow. */

enum {
    KEYS = 4,
    WRITERS = 2,
    WRITES = 2000,
    UNCACHED = -1
};

static _Atomic long acknowledged[KEYS];
static _Atomic int writers_running = WRITERS;

static void *write_keys(void *link)
{
    for (int i = 0; i < WRITES; i++)
        acknowledged[i % KEYS] = ask_integer(link, "INCR %c", 'a' + i % KEYS);
    writers_running--;
    return NULL;
}

struct cache {
    int socket;
    long values[KEYS];
};

static const char *read_line(const struct cache *cache)
{
    static char line[32];
    size_t length = 0;
    while ((line[length] = raw_receive(cache->socket, 1)[0]) != '\n')
        CHECK(++length < sizeof line);
    return line;
}

/* Obeys pushes up to the next reply, and gives that reply's first line. */
static const char *read_reply(struct cache *cache)
{
    const char *line;
    while ((line = read_line(cache))[0] == '>') {
        RAW_EXPECT(cache->socket, "", "$10\r\ninvalidate\r\n");
        for (long count = strtol(read_line(cache) + 1, NULL, 10); count > 0; count--)
            cache->values[raw_receive(cache->socket, 7)[4] - 'a'] = UNCACHED;
    }
    return line;
}

/* Every write that was acknowledged before a PING must have been announced before its PONG. */
static void check_and_refill(struct cache *cache)
{
    long least[KEYS];
    for (int key = 0; key < KEYS; key++)
        least[key] = acknowledged[key];
    raw_send_text(cache->socket, "PING\r\n");
    CHECK(read_reply(cache)[0] == '+');
    for (int key = 0; key < KEYS; key++) {
        if (cache->values[key] == UNCACHED) {
            raw_send_text(cache->socket, (char[]){'G', 'E', 'T', ' ', (char)('a' + key), '\n', 0});
            CHECK(read_reply(cache)[0] == '$');
            cache->values[key] = strtol(read_line(cache), NULL, 10);
        }
        CHECK(cache->values[key] >= least[key]);
    }
}

static void check_no_stale_value(const char *flags, const char *options)
{
    struct link *link = start(flags);
    EXPECT(link, "MSET a 0 b 0 c 0 d 0", "OK");
    struct cache cache = {open_tracker(options), {UNCACHED, UNCACHED, UNCACHED, UNCACHED}};
    pthread_t writers[WRITERS];
    for (int i = 0; i < WRITERS; i++)
        CHECK_INT(pthread_create(&writers[i], NULL, write_keys, link_open(server)), 0);
    while (writers_running > 0)
        check_and_refill(&cache);
    for (int i = 0; i < WRITERS; i++)
        CHECK_INT(pthread_join(writers[i], NULL), 0);

    for (int key = 0; key < KEYS; key++)
        acknowledged[key] = WRITERS * WRITES / KEYS;
    check_and_refill(&cache);
}

TEST_CASE(no_stale_value_is_kept, check_no_stale_value, "", "")
TEST_CASE(no_stale_value_is_kept_with_bcast, check_no_stale_value, "", "BCAST")
TEST_CASE(no_stale_value_is_kept_with_a_full_table, check_no_stale_value,
          "--tracking-table-max-keys 2", "")
