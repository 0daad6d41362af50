/* What the clients of a replica see. */
#include <unistd.h>

#include "tests/replication/checks.h"
#include "tests/support/fill.h"
#include "tests/support/held_script.h"
#include "tests/support/resp3.h"

#define READ_ONLY "READONLY You can't write against a read only replica."
#define STALE "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'."

static struct node primary, replica;

static void start_pair(enum node_kind kind, const char *replica_flags)
{
    primary = node_start(kind, "--enable-debug-command yes " NO_PINGS);
    replica = replica_start(kind, primary, replica_flags);
}

static void replicate(const char *command)
{
    const char *error = ask_for_error(primary.link, command);
    if (error)
        FAIL("%s: %s", command, error);
    replica_await_offset(replica, primary);
}

/* Refusals */

TEST_ON_BOTH(writes_are_refused)
{
    replica = node_start(kind, "");
    struct link *link = replica.link;
    EXPECT(link, "SET k v", "OK");
    EXPECT(link,
           "FUNCTION LOAD \"#!lua name=l\\nlocal function f() return 1 end "
           "redis.register_function('w', f) "
           "redis.register_function{function_name='r', callback=f, flags={'no-writes'}}\"",
           "l");
    replica_follow_nobody(replica);
    static const char *const writes[] = {"SET k w",        "DEL k",
                                         "GETEX k",        "FLUSHALL",
                                         "SWAPDB 0 1",     "BLPOP list 0.1",
                                         "FUNCTION FLUSH", "SORT list",
                                         "EXPIRE k 10",    "XREADGROUP GROUP g c STREAMS s >"};
    for (size_t i = 0; i < sizeof writes / sizeof *writes; i++)
        EXPECT(link, writes[i], "-" READ_ONLY);
    EXPECT(link, "PUBLISH channel m", "0");
    EXPECT(link, "PFCOUNT none", "0");
    EXPECT_ERROR(link, "WAIT 0 0", "ERR WAIT cannot be used with replica instances.");
    EXPECT(link, "PSYNC ? -1", "-NOMASTERLINK Can't SYNC while not connected with my master");
    EXPECT(link, "FAILOVER", "-ERR FAILOVER is not valid when server is a replica.");

    EXPECT(link, "MULTI", "OK");
    EXPECT(link, "GET k", "QUEUED");
    EXPECT(link, "SET k w", "-" READ_ONLY);
    EXPECT(link, "EXEC", "-EXECABORT Transaction discarded because of previous errors.");

    EXPECT(link, "EVAL \"return redis.call('get', 'k')\" 0", "v");
    EXPECT_ERROR(link, "EVAL \"return redis.call('del', 'k')\" 0", READ_ONLY);
    EXPECT(link, "EVAL \"return redis.pcall('del', 'k')\" 0", "-" READ_ONLY);
    EXPECT(link, "EVAL \"#!lua flags=no-writes\\nreturn 1\" 0", "1");
    EXPECT_ERROR(link, "EVAL \"#!lua\\nreturn 1\" 0", "-READONLY ");
    EXPECT(link, "FCALL r 0", "1");
    EXPECT_ERROR(link, "FCALL w 0", "-READONLY ");
    EXPECT(link, "GET k", "v");

    EXPECT(link, "CONFIG SET replica-read-only no", "OK");
    EXPECT(link, "FCALL w 0", "1");
    EXPECT(link, "EVAL \"return redis.call('del', 'k')\" 0", "1");
}

TEST_ON_BOTH(demotion_ends_waits_and_queued_writes)
{
    struct node node = node_start(kind, "");
    static const char *const waits[] = {"BLPOP list 0", "XREAD BLOCK 0 STREAMS s $", "WAIT 1 0"};
    int waiters[3];
    for (int i = 0; i < 3; i++)
        raw_send_text(waiters[i] = raw_connect(node.server->port), test_format("%s\n", waits[i]));
    struct link *queuer = link_open(node.server);
    EXPECT(queuer, "MULTI", "OK");
    EXPECT(queuer, "SET k v", "QUEUED");
    AWAIT_INFO(node, "blocked_clients:3");

    replica_follow_nobody(node);
    for (int i = 0; i < 3; i++)
        CHECK_TEXT(raw_receive(waiters[i], 200),
                   "-UNBLOCKED force unblock from blocking operation, instance state changed "
                   "(master -> replica?)\r\n");
    EXPECT(queuer, "EXEC", "-EXECABORT Transaction discarded because of: " READ_ONLY);
}

TEST_ON_BOTH(stale_data_is_served_only_if_allowed)
{
    start_pair(kind, "--replica-serve-stale-data no");
    struct link *link = replica.link;
    replicate("SET k v");
    EXPECT(link, "GET k", "v");
    server_stop(primary.server);
    AWAIT_INFO(replica, "master_link_status:down");
    CHECK_BETWEEN(info_integer(link, "master_link_down_since_seconds"), 0, 60);

    EXPECT(link, "GET k", "-" STALE);
    EXPECT(link, "PING", "-" STALE);
    EXPECT(link, "SET k w", "-" READ_ONLY);
    EXPECT(link, "PUBLISH channel m", "0");
    EXPECT(link, "EVAL 'return 1' 0", "-" STALE);
    EXPECT_ERROR(link, "EVAL \"#!lua flags=no-writes\\nreturn 1\" 0", "-MASTERDOWN ");
    EXPECT(link, "EVAL \"#!lua flags=no-writes,allow-stale\\nreturn 1\" 0", "1");
    EXPECT_ERROR(link, "EVAL \"#!lua flags=no-writes,allow-stale\\nredis.call('get', 'k')\" 0",
                 "Can not execute the command on a stale replica");
    EXPECT(link, "CONFIG SET replica-serve-stale-data yes", "OK");
    EXPECT(link, "GET k", "v");
}

/* Roles */

TEST_ON_BOTH(replicaof_checks_its_arguments)
{
    struct link *link = node_start(kind, "").link;
    EXPECT(link, "REPLICAOF NO ONE", "OK");
    EXPECT(link, "REPLICAOF 127.0.0.1 port", "-ERR Invalid master port");
    EXPECT_ERROR(link, "EVAL \"redis.call('replicaof', 'no', 'one')\" 0",
                 "not allowed from script");
    EXPECT(link, "ROLE", "[master, 0, []]");

    int port = free_port();
    CHECK_TEXT(ask(link, "SLAVEOF 127.0.0.1 %d", port), "OK");
    CHECK_TEXT(ask(link, "REPLICAOF 127.0.0.1 %d", port),
               "OK Already connected to specified master");
    CHECK_TEXT(ask(link, "CONFIG GET replicaof"), test_format("[replicaof, 127.0.0.1 %d]", port));
    AWAIT_REPLY(link, "ROLE", test_format("[slave, 127.0.0.1, %d, connect, -1]", port));
    CHECK_CONTAINS(ask(link, "HELLO"), "role, replica");
    CHECK_INT(info_integer(link, "master_link_down_since_seconds"), -1);
}

static void reconfigure_as_sentinel_does(struct link *link, const char *primary_words)
{
    EXPECT(link, "MULTI", "OK");
    CHECK_TEXT(ask(link, "SLAVEOF %s", primary_words), "QUEUED");
    EXPECT(link, "CONFIG REWRITE", "QUEUED");
    EXPECT(link, "CLIENT KILL TYPE normal", "QUEUED");
    EXPECT(link, "CLIENT KILL TYPE pubsub", "QUEUED");
    EXPECT(link, "EXEC", "[OK, OK, 0, 0]");
}

TEST(replicaof_in_a_transaction_reaches_the_file)
{
    primary = node_start(NODE_LAZYCACHE, "");
    const char *path = test_write_file("replica.conf", "maxclients 100\n");
    replica.link = link_open(replica.server = server_start_with_file(path));
    const char *address = test_format("127.0.0.1 %d", primary.server->port);
    reconfigure_as_sentinel_does(replica.link, address);
    CHECK_CONTAINS(test_read_file(path), test_format("\nreplicaof %s\n", address));
    replicate("SET k v");

    server_stop(replica.server);
    replica.link = link_open(replica.server = server_start_with_file(path));
    expect_same_data(replica, primary);
    reconfigure_as_sentinel_does(replica.link, "NO ONE");
    CHECK(!strstr(test_read_file(path), "replicaof"));
    EXPECT(replica.link, "APPEND k w", "2");
}

/* Expiry and eviction */

/* The primary's clock is a day behind, so keys that are due here are not there. */
static void start_pair_with_due_keys(enum node_kind kind, const char *flags)
{
    primary = node_start(NODE_LAZYCACHE, "--enable-debug-command yes");
    EXPECT(primary.link, "DEBUG SHIFT-CLOCK -86400000", "OK");
    EXPECT(primary.link, "SET in-snapshot 1 EX 1000", "OK");
    replica = replica_start(kind, primary, flags);
    replicate("SET in-stream 1 EX 1000");
    replicate("RPUSH list a");
    replicate("EXPIRE list 1000");
}

TEST_ON_BOTH(a_due_key_is_hidden_until_the_primary_decides)
{
    start_pair_with_due_keys(kind, "");
    struct link *link = replica.link;
    EXPECT(link, "MGET in-snapshot in-stream", "[(nil), (nil)]");
    EXPECT(link, "LRANGE list 0 -1", "[]");
    EXPECT(link, "EXISTS list in-stream", "0");
    EXPECT(link, "TTL list", "-2");
    EXPECT(link, "TYPE list", "none");
    EXPECT(link, "KEYS *", "[]");
    EXPECT(link, "SCAN 0 COUNT 1000000", "[0, []]");
    EXPECT(link, "EVAL \"return redis.call('exists', 'list')\" 0", "0");
    CHECK(!ask_for_error(link, "RANDOMKEY"));
    EXPECT(link, "DBSIZE", "3");

    replicate("INCR in-snapshot");
    replicate("PERSIST in-snapshot");
    replicate("RPUSH list b");
    replicate("EXPIRE list 1000000");
    EXPECT(link, "GET in-snapshot", "2");
    EXPECT(link, "LRANGE list 0 -1", "[a, b]");
    replicate("DEBUG SHIFT-CLOCK 86400000");
    AWAIT_REPLY(link, "DBSIZE", "2");
    CHECK_INT(info_integer(link, "expired_keys"), 0);
}

TEST(a_due_field_is_hidden_until_the_primary_decides)
{
    start_pair_with_due_keys(NODE_LAZYCACHE, "");
    replicate("HSETEX some EX 1000 FIELDS 2 a 1 b 1");
    replicate("HSET some c 1");
    replicate("HSETEX all EX 1000 FIELDS 1 a 1");
    struct node late = replica_start(NODE_LAZYCACHE, replica, "");
    struct link *links[] = {replica.link, late.link};
    for (int i = 0; i < 2; i++) {
        EXPECT(links[i], "HGETALL some", "[c, 1]");
        EXPECT(links[i], "HLEN some", "1");
        EXPECT(links[i], "HGETALL all", "[]");
    }
    replicate("HINCRBY some a 1");
    replicate("HPERSIST some FIELDS 1 a");
    replicate("HPERSIST all FIELDS 1 a");
    replica_await_offset(late, primary);
    for (int i = 0; i < 2; i++) {
        EXPECT(links[i], "HMGET some a b c", "[2, (nil), 1]");
        EXPECT(links[i], "HGETALL all", "[a, 1]");
    }
}

TEST_ON_BOTH(promotion_resumes_expiry)
{
    start_pair_with_due_keys(kind, "");
    struct node next = replica_start(NODE_LAZYCACHE, replica, "");
    replicate("SET lasting 1");
    AWAIT_REPLY(next.link, "DBSIZE", "4");
    EXPECT(replica.link, "REPLICAOF NO ONE", "OK");
    AWAIT_REPLY(next.link, "DBSIZE", "1");
    CHECK_INT(info_integer(replica.link, "expired_keys"), 3);
}

TEST_ON_BOTH(a_writable_replica_keeps_its_writes_to_itself)
{
    start_pair_with_due_keys(kind, "--replica-read-only no");
    struct node next = replica_start(NODE_LAZYCACHE, replica, "");
    EXPECT(replica.link, "SET own 1", "OK");
    EXPECT(replica.link, "RPUSH list b", "1");
    EXPECT(replica.link, "TTL list", "-1");
    replicate("SET shared 1");
    replica_await_offset(next, primary);
    EXPECT(next.link, "MGET own shared", "[(nil), 1]");
}

static void check_eviction_starts_at(const char *limit, const char *command)
{
    primary = node_start(NODE_LAZYCACHE, "");
    fill_keys(primary.link, "k", 0, 1000, 2000, "");
    EXPECT(primary.link, "SETRANGE large 2000000 x", "2000001");
    replica = replica_start(NODE_LAZYCACHE, primary, limit);
    fill_keys(primary.link, "k", 1000, 2000, 2000, "");
    replicate("COPY large larger");
    replicate("SETRANGE larger 3000000 x");
    EXPECT(replica.link, "DBSIZE", "2002");

    EXPECT(replica.link, command, "OK");
    WAIT_UNTIL(ask_integer(replica.link, "DBSIZE") <= 500);
    CHECK(info_integer(replica.link, "evicted_keys") > 0);
}

TEST_CASE(promotion_resumes_eviction, check_eviction_starts_at, "--maxmemory 1mb",
          "REPLICAOF NO ONE")
TEST_CASE(a_replica_evicts_only_if_told_to, check_eviction_starts_at, "--maxkeys 500",
          "CONFIG SET replica-ignore-maxmemory no")

TEST(the_replicas_own_limits_do_not_bind_the_primary)
{
    start_pair(NODE_LAZYCACHE, "--maxmemory 1mb --maxmemory-policy noeviction "
                               "--replica-ignore-maxmemory no --proto-max-bulk-len 1mb "
                               "--client-query-buffer-limit 1mb --min-replicas-to-write 3 "
                               "--rename-command INCR '' --rename-command HSET PUT");
    EXPECT(replica.link, "ACL SETUSER admin on nopass +@all ~*", "OK");
    EXPECT(replica.link, "AUTH admin any", "OK");
    EXPECT(replica.link, "ACL SETUSER default off -@all resetkeys resetchannels", "OK");
    fill_keys(primary.link, "k", 0, 20, 100000, "");
    replicate("INCR n");
    replicate("HSET h f v");
    replicate("PUBLISH channel m");
    expect_same_data(replica, primary);

    EXPECT(replica.link, "CONFIG SET replica-ignore-maxmemory yes", "OK");
    fill_keys(primary.link, "large", 0, 1, 1500000, "");
    replicate("APPEND large0 x");
    replicate("SETBIT bits 16000000 1");
    expect_same_data(replica, primary);
}

/* Hearing of the primary's writes */

TEST_ON_BOTH(readers_hear_of_the_primarys_writes)
{
    start_pair(kind, "--notify-keyspace-events EA");
    struct link *reader = link_open(replica.server), *subscriber = link_open(replica.server);
    int tracker = raw_connect_resp3(replica.server->port);
    RAW_EXPECT(tracker, "CLIENT TRACKING ON\r\nGET k\r\n", "+OK\r\n_\r\n");
    EXPECT(subscriber, "PSUBSCRIBE *", "[psubscribe, *, 1]");
    link_send(reader, "XREAD BLOCK 0 STREAMS s $");
    AWAIT_INFO(replica, "blocked_clients:1");

    replicate("XADD s 1-1 f v");
    CHECK_TEXT(link_receive(reader), "[[s, [[1-1, [f, v]]]]]");
    CHECK_TEXT(link_receive(subscriber), "[pmessage, *, __keyevent@0__:xadd, s]");
    replicate("SET k v");
    RAW_EXPECT(tracker, "", ">2\r\n$10\r\ninvalidate\r\n*1\r\n$1\r\nk\r\n");
    CHECK_TEXT(link_receive(subscriber), "[pmessage, *, __keyevent@0__:set, k]");
    replicate("PUBLISH channel m");
    CHECK_TEXT(link_receive(subscriber), "[pmessage, *, channel, m]");

    EXPECT(reader, "WATCH k", "OK");
    replicate("SET k w");
    EXPECT(reader, "MULTI", "OK");
    EXPECT(reader, "EXEC", "(nil)");
}

TEST(readers_hear_of_a_full_sync)
{
    start_pair(NODE_LAZYCACHE, "");
    struct node other = node_start(NODE_LAZYCACHE, "");
    EXPECT(other.link, "XADD s 1-1 f v", "1-1");
    struct link *reader = link_open(replica.server), *watcher = link_open(replica.server);
    int tracker = raw_connect_resp3(replica.server->port);
    RAW_EXPECT(tracker, "CLIENT TRACKING ON\r\nEXISTS s\r\n", "+OK\r\n:0\r\n");
    EXPECT(watcher, "WATCH s", "OK");
    link_send(reader, "XREAD BLOCK 0 STREAMS s $");
    AWAIT_INFO(replica, "blocked_clients:1");

    replica_follow(replica, other);
    CHECK_TEXT(link_receive(reader), "[[s, [[1-1, [f, v]]]]]");
    RAW_EXPECT(tracker, "", ">2\r\n$10\r\ninvalidate\r\n_\r\n");
    EXPECT(watcher, "MULTI", "OK");
    EXPECT(watcher, "EXEC", "(nil)");
}

TEST(a_script_holds_up_the_stream_but_not_the_link)
{
    start_pair(NODE_LAZYCACHE, "--busy-reply-threshold 10");
    replicate("SET n 1");
    struct link *scripted = link_open(replica.server);
    script_hold(replica.server, scripted, "local first = redis.call('get', 'n')",
                "return {first, redis.call('get', 'n')}");
    EXPECT(primary.link, "INCR n", "2");
    EXPECT(primary.link, "WAIT 1 50", "0");
    script_release(replica.server);
    CHECK_TEXT(link_receive(scripted), "[1, 1]");
    EXPECT(primary.link, "WAIT 1 0", "1");
    EXPECT_SYNCS(primary, 1, 0);
}

/* The pause is answered only after the stream's next write has begun to wait for it. */
TEST(a_pause_holds_up_the_stream)
{
    start_pair(NODE_LAZYCACHE, "--enable-debug-command yes");
    link_queue(replica.link, "MULTI");
    link_queue(replica.link, "DEBUG SLEEP 0.1");
    link_queue(replica.link, "CLIENT PAUSE 600000 WRITE");
    link_queue(replica.link, "GET n");
    link_send(replica.link, "EXEC");
    usleep(30 * 1000);
    EXPECT(primary.link, "INCR n", "1");
    for (int i = 0; i < 4; i++)
        link_receive(replica.link);
    bool came_first = strcmp(link_receive(replica.link), "[OK, OK, 1]") == 0;
    CHECK(came_first || ask_integer(primary.link, "WAIT 1 50") == 0);
    EXPECT(replica.link, "GET n", came_first ? "1" : "(nil)");
    EXPECT(replica.link, "CLIENT UNPAUSE", "OK");
    expect_same_data(replica, primary);
}
