/* Links that break, and servers that die, stop or change roles, while writes go on. */
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tests/replication/checks.h"
#include "tests/support/fill.h"
#include "tests/support/usage.h"

enum {
    MOST_WRITERS = 4,
    MEGABYTE = 1024 * 1024
};

/* Writers. A write that is lost or repeated shows in a count, and half a transaction in two. */

static struct writer {
    pthread_t thread;
    struct link *link;
} writers[MOST_WRITERS];
static size_t writer_count;
static _Atomic bool writers_must_stop;
static _Atomic int64_t acknowledged;

static void write_once(struct link *link)
{
    link_queue(link, "MULTI");
    link_queue(link, "INCR count");
    link_queue(link, "SELECT 1");
    link_queue(link, "RPUSH list x");
    link_queue(link, "SELECT 0");
    link_queue(link, "EXEC");
    link_queue(link, "APPEND text x");
    for (int i = 0; i < 5; i++)
        link_receive(link);
    const char *reply = link_receive(link);
    acknowledged += reply[0] == '[' && reply[1] != '-';
    link_receive(link);
}

static void *write_until_stopped(void *link)
{
    for (; !writers_must_stop; usleep(1000))
        write_once(link);
    return NULL;
}

static void start_two_writers(struct node node)
{
    for (int i = 0; i < 2; i++) {
        CHECK(writer_count < MOST_WRITERS);
        struct writer *writer = &writers[writer_count++];
        writer->link = link_open(node.server);
        CHECK_INT(pthread_create(&writer->thread, NULL, write_until_stopped, writer->link), 0);
    }
}

static void await_writes(void)
{
    int64_t before = acknowledged;
    WAIT_UNTIL(acknowledged >= before + 4);
}

static void stop_writers(void)
{
    writers_must_stop = true;
    for (size_t i = 0; i < writer_count; i++)
        CHECK_INT(pthread_join(writers[i].thread, NULL), 0);
}

/* Requires that each is whole. */
static int64_t count_transactions(struct node node)
{
    return ask_integer(node.link, "EVAL \"local count = tonumber(redis.call('get', 'count') or 0) "
                                  "redis.call('select', 1) "
                                  "assert(redis.call('llen', 'list') == count) return count\" 0");
}

static void expect_every_write(struct node replica, struct node primary)
{
    stop_writers();
    expect_same_data(replica, primary);
    CHECK_INT(count_transactions(replica), acknowledged);
}

/* Cuts */

static size_t forward(int from, int to, size_t most)
{
    char bytes[4096];
    ssize_t count = recv(from, bytes, most < sizeof bytes ? most : sizeof bytes, 0);
    CHECK(count > 0);
    raw_send(to, bytes, (size_t)count);
    return (size_t)count;
}

/*
 * Stands between the two until the primary has sent so many bytes, in pieces of any size, and the
 * replica has dealt with them. A new port each time spares the wait before it would try again.
 */
static void relay(struct node replica, struct node primary, size_t length, uint64_t *seed)
{
    int port = free_port(), listener = raw_listen(port);
    CHECK_TEXT(ask(replica.link, "REPLICAOF 127.0.0.1 %d", port), "OK");
    int down = raw_accept(listener), up = raw_connect(primary.server->port);
    close(listener);
    while (length) {
        struct pollfd ends[] = {{up, POLLIN, 0}, {down, POLLIN, 0}};
        CHECK(poll(ends, 2, 60 * 1000) > 0);
        if (ends[0].revents)
            length -= forward(up, down, 1 + test_random(seed) % length);
        if (ends[1].revents)
            forward(down, up, SIZE_MAX);
    }
    close(up);
    shutdown(down, SHUT_WR);
    while (*raw_receive(down, 1000))
        continue;
    close(down);
}

TEST_EACH_WAY(the_stream_is_cut_at_random_bytes)
{
    struct node primary = node_start(from, "--repl-backlog-size 64mb");
    struct node replica = replica_start(to, primary, "");
    start_two_writers(primary);
    uint64_t seed = 1;
    for (int i = 0; i < 60; i++) {
        /* The handshake's answers take about 100 bytes, and a transaction about as many. */
        relay(replica, primary, test_random(&seed) % (i % 4 ? 2000 : 120), &seed);
        count_transactions(replica);
    }
    replica_follow(replica, primary);
    expect_every_write(replica, primary);
    CHECK_INT(info_integer(primary.link, "sync_full"), 1);
}

static void check_snapshot_cuts(enum node_kind from, const char *flags)
{
    struct node primary = node_start(from, test_format("--rdbcompression no %s", flags));
    struct node replica = node_start(NODE_LAZYCACHE, "");
    fill_keys(primary.link, "k", 0, 20, 1000, "");
    EXPECT(replica.link, "SET old v", "OK");
    start_two_writers(primary);
    uint64_t seed = 2;
    for (size_t most = 200; most <= 20000; most *= 10) {
        relay(replica, primary, most - test_random(&seed) % (most / 2), &seed);
        EXPECT(replica.link, "KEYS *", "[old]");
    }
    relay(replica, primary, 30000, &seed);
    count_transactions(replica);
    replica_follow(replica, primary);
    expect_every_write(replica, primary);
}

TEST_CASE(a_marked_snapshot_is_cut, check_snapshot_cuts, NODE_LAZYCACHE, "")
TEST_CASE(a_sized_snapshot_is_cut, check_snapshot_cuts, NODE_LAZYCACHE, "--repl-diskless-sync no")
TEST_CASE(a_snapshot_of_redis_is_cut, check_snapshot_cuts, NODE_REDIS, "")

/* Deaths during a full sync */

struct sync {
    struct node primary, replica;
    pid_t child;
};

/* It would take hours. */
static struct sync begin_endless_sync(const char *flags)
{
    struct sync sync = {
        node_start(NODE_LAZYCACHE, test_format("--rdb-key-save-delay 100000000 %s", flags)),
        node_start(NODE_LAZYCACHE, ""), 0};
    fill_keys(sync.primary.link, "k", 0, 100, 10, "");
    EXPECT(sync.replica.link, "SET old v", "OK");
    replica_follow(sync.replica, sync.primary);
    const char *sign = "was started by pid ";
    AWAIT_LOG(sync.primary, sign);
    const char *line = strstr(test_read_file(sync.primary.server->log_path), sign);
    CHECK((sync.child = (pid_t)strtol(line + strlen(sign), NULL, 10)) > 1);
    AWAIT_INFO(sync.replica, "master_sync_in_progress:1");
    EXPECT(sync.primary.link, "CONFIG SET rdb-key-save-delay 0", "OK");
    return sync;
}

/* An orphan may stay a zombie, which has no program. */
static bool is_running(pid_t process)
{
    return access(test_format("/proc/%d/exe", process), F_OK) == 0;
}

static void check_death_of_child(const char *flags)
{
    struct sync sync = begin_endless_sync(flags);
    start_two_writers(sync.primary);
    await_writes();
    CHECK_INT(kill(sync.child, SIGKILL), 0);
    replica_await_link(sync.replica);
    expect_every_write(sync.replica, sync.primary);
    EXPECT_SYNCS(sync.primary, 2, 0);
    AWAIT_LOG(sync.primary, "A full sync failed");
    CHECK_TEXT(info_field(sync.primary.link, "rdb_last_bgsave_status"), "ok");
}

TEST_CASE(the_child_is_killed_at_its_pipe, check_death_of_child, "")
TEST_CASE(the_child_is_killed_at_its_file, check_death_of_child, "--repl-diskless-sync no")

static void check_end_of_primary(int signal)
{
    struct sync sync = begin_endless_sync("");
    if (signal == SIGTERM)
        server_stop(sync.primary.server);
    else
        node_signal(sync.primary, signal);
    WAIT_UNTIL(!is_running(sync.child));
    AWAIT_INFO(sync.replica, "master_sync_in_progress:0");
    EXPECT(sync.replica.link, "KEYS *", "[old]");

    struct server *server = sync.primary.server;
    struct server *next = server_start(test_format("--port %d", server->port));
    next->port = server->port;
    expect_same_data(sync.replica, (struct node){next, link_open(next)});
}

TEST_CASE(the_primary_is_killed_during_a_sync, check_end_of_primary, SIGKILL)
TEST_CASE(the_primary_shuts_down_during_a_sync, check_end_of_primary, SIGTERM)

TEST(the_replica_is_killed_during_a_sync)
{
    struct sync sync = begin_endless_sync("");
    pid_t process = sync.primary.server->process;
    size_t descriptors = usage_descriptors(process);
    EXPECT(sync.primary.link, "BGSAVE SCHEDULE", "Background saving scheduled");
    node_signal(sync.replica, SIGKILL);
    AWAIT_LOG(sync.primary, "Background saving terminated with success");
    CHECK(!is_running(sync.child));
    WAIT_UNTIL(usage_descriptors(process) <= descriptors - 2); /* its socket and its pipe */
    expect_same_data(replica_start(NODE_LAZYCACHE, sync.primary, ""), sync.primary);
}

TEST(the_replica_is_promoted_during_a_sync)
{
    struct sync sync = begin_endless_sync("");
    EXPECT(sync.replica.link, "REPLICAOF NO ONE", "OK");
    EXPECT(sync.replica.link, "APPEND old w", "2");
    WAIT_UNTIL(!is_running(sync.child));
    EXPECT(sync.replica.link, "KEYS *", "[old]");
}

TEST(a_replica_that_is_stopped_while_it_loads_saves_no_part)
{
    struct node primary = node_start(NODE_LAZYCACHE, "--rdbcompression no");
    struct node replica =
        node_start(NODE_LAZYCACHE, "--key-load-delay 100000 --save '3600 1' --dbfilename dump.rdb");
    fill_keys(primary.link, "k", 0, 20, 300000, "");
    EXPECT(replica.link, "SET old v", "OK");
    EXPECT(replica.link, "SAVE", "OK");
    replica_follow(replica, primary);
    AWAIT_LOG(replica, "Loading the primary's snapshot");
    server_stop(replica.server);
    int64_t keys = ask_integer(link_open(server_start("")), "DBSIZE");
    CHECK(keys == 1 || keys == 20);
}

/* A replica that has stopped */

static int64_t buffered(struct node primary)
{
    return info_integer(primary.link, "mem_total_replication_buffers");
}

static bool has_a_replica(struct node primary)
{
    return info_integer(primary.link, "connected_slaves") > 0;
}

/* Or until the replica is dropped. It overwrites the same keys, so the data does not grow. */
static void write_until_buffered(struct node primary, int megabytes)
{
    while (buffered(primary) < (int64_t)megabytes * MEGABYTE && has_a_replica(primary))
        fill_keys(primary.link, "large", 0, 8, MEGABYTE / 8, "");
}

static void check_drop_at_limit(const char *limits)
{
    struct node primary = node_start(
        NODE_LAZYCACHE,
        test_format("--maxmemory 4mb --client-output-buffer-limit 'replica %s'", limits));
    struct node replica = replica_start(NODE_LAZYCACHE, primary, "");
    fill_keys(primary.link, "k", 0, 1000, 100, "");
    node_signal(replica, SIGSTOP);
    write_until_buffered(primary, 5);
    CHECK(has_a_replica(primary));
    write_until_buffered(primary, 10);
    WAIT_UNTIL(!has_a_replica(primary));
    CHECK_INT(info_integer(primary.link, "client_output_buffer_limit_disconnections"), 1);
    CHECK_INT(info_integer(primary.link, "evicted_keys"), 0);
    WAIT_UNTIL(buffered(primary) / MEGABYTE < 2);
    node_signal(replica, SIGCONT);
    expect_same_data(replica, primary);
    EXPECT_SYNCS(primary, 2, 0);
}

TEST_CASE(a_stopped_replica_is_dropped_at_the_hard_limit, check_drop_at_limit, "8mb 0 0")
TEST_CASE(a_stopped_replica_is_dropped_at_the_soft_limit, check_drop_at_limit, "0 7mb 0")

TEST(what_was_kept_for_a_replica_is_freed_once_it_catches_up)
{
    struct node primary = node_start(NODE_LAZYCACHE, "");
    struct node replica = replica_start(NODE_LAZYCACHE, primary, "");
    node_signal(replica, SIGSTOP);
    write_until_buffered(primary, 4);
    node_signal(replica, SIGCONT);
    expect_same_data(replica, primary);
    WAIT_UNTIL(buffered(primary) / MEGABYTE < 2);
    EXPECT_SYNCS(primary, 1, 0);
}

TEST(a_replica_that_stops_during_a_shared_sync_does_not_fail_the_other)
{
    struct node primary = node_start(NODE_LAZYCACHE, "--rdbcompression no");
    struct node stopped = replica_start(NODE_LAZYCACHE, primary, "");
    struct node other = node_start(NODE_LAZYCACHE, "");
    server_stop(stopped.server);
    EXPECT(primary.link, "SETRANGE large 16000000 x", "16000001");
    EXPECT(primary.link,
           "CONFIG SET repl-diskless-sync-delay 1000 repl-diskless-sync-max-replicas 2", "OK");
    replica_follow(other, primary);
    int deaf = raw_connect(primary.server->port);
    raw_send_text(deaf, "REPLCONF capa eof version 9.1.0\r\nPSYNC ? -1\r\n");
    AWAIT_LOG(primary, "A full sync for 2 replicas");
    EXPECT(primary.link, "CONFIG SET repl-timeout 1", "OK");
    AWAIT_LOG(primary, "repl-timeout");
    EXPECT(primary.link, "CONFIG SET repl-timeout 60 repl-diskless-sync-delay 0", "OK");
    replica_await_offset(other, primary);
    EXPECT(other.link, "STRLEN large", "16000001");
    EXPECT_SYNCS(primary, 3, 0);
}

/* Changing roles under load */

TEST_EVERY_WAY(planned_switches_lose_no_write)
{
    struct node nodes[2] = {node_start(from, NO_PINGS)};
    nodes[1] = replica_start(to, nodes[0], NO_PINGS);
    start_two_writers(nodes[0]);
    start_two_writers(nodes[1]);
    for (int i = 0; i < 10; i++) {
        struct node old = nodes[i % 2], heir = nodes[1 - i % 2];
        await_writes();
        EXPECT(old.link, "CLIENT PAUSE 600000 WRITE", "OK");
        int64_t offset = info_integer(old.link, "master_repl_offset");
        replica_await_offset(heir, old);
        CHECK_INT(info_integer(old.link, "master_repl_offset"), offset);
        EXPECT(heir.link, "REPLICAOF NO ONE", "OK");
        replica_follow(old, heir);
        EXPECT(old.link, "CLIENT UNPAUSE", "OK");
    }
    expect_every_write(nodes[1], nodes[0]);
    EXPECT_SYNCS(nodes[0], 1, 5);
    EXPECT_SYNCS(nodes[1], 0, 5);
}

/* Writes are lost, as they would be with Redis, but all end with the same. */
TEST(sudden_switches_leave_no_difference)
{
    struct node nodes[2];
    nodes[0] = node_start(NODE_LAZYCACHE, "");
    nodes[1] = replica_start(NODE_LAZYCACHE, nodes[0], "");
    struct node last = replica_start(NODE_LAZYCACHE, nodes[1], "");
    start_two_writers(nodes[0]);
    start_two_writers(nodes[1]);
    uint64_t seed = 3;
    for (int i = 0; i < 30; i++) {
        struct node old = nodes[i % 2], heir = nodes[1 - i % 2];
        const char *follow = test_format("REPLICAOF 127.0.0.1 %d", heir.server->port);
        bool demotes_first = test_random(&seed) % 2;
        if (demotes_first)
            AWAIT_REPLY(old.link, follow, "OK");
        AWAIT_REPLY(heir.link, "REPLICAOF NO ONE", "OK");
        if (!demotes_first)
            AWAIT_REPLY(old.link, follow, "OK");
        await_writes();
        if (i % 8 == 0)
            replica_await_link(old);
        count_transactions(heir);
    }
    stop_writers();
    expect_same_data(nodes[1], nodes[0]);
    expect_same_data(last, nodes[0]);
}
