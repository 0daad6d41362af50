/* FAILOVER, and SHUTDOWN's wait for replicas. Both pause writes until a replica has them all. */
#include <signal.h>

#include "tests/replication/checks.h"
#include "tests/support/dataset.h"

#define READONLY "-READONLY You can't write against a read only replica."

static struct node primary, replica;

/* The replica is stopped, and lacks the last write. */
static void leave_replica_behind(enum node_kind kind, const char *flags)
{
    primary = node_start(kind, flags);
    replica = replica_start(kind, primary, "");
    EXPECT(primary.link, "SET k early", "OK");
    EXPECT(primary.link, "WAIT 1 0", "1");
    node_signal(replica, SIGSTOP);
    EXPECT(primary.link, "SET k late", "OK");
}

static struct link *hold_a_write(void)
{
    struct link *writer = link_open(primary.server);
    int64_t blocked = info_integer(primary.link, "blocked_clients");
    link_send(writer, "SET k held");
    WAIT_UNTIL(info_integer(primary.link, "blocked_clients") == blocked + 1);
    return writer;
}

/* FAILOVER */

/* Returns how many of its increments were confirmed. */
static int64_t write_through_failover(struct node from, const char *options)
{
    enum {
        WRITES = 200
    };
    struct link *writer = link_open(from.server);
    int64_t confirmed = 0;
    bool is_refused = false;
    for (int round = 0; !is_refused; round++) {
        for (int i = 0; i < WRITES; i++)
            link_queue(writer, "INCR n");
        link_send(writer, "PING");
        if (round == 1)
            CHECK_TEXT(ask(from.link, "FAILOVER %s", options), "OK");
        for (int i = 0; i < WRITES; i++) {
            const char *reply = link_receive(writer);
            is_refused |= strcmp(reply, READONLY) == 0;
            CHECK(is_refused == (*reply == '-'));
            confirmed += !is_refused;
        }
        CHECK_TEXT(link_receive(writer), "PONG");
    }
    return confirmed;
}

static void check_there_and_back(enum node_kind kind)
{
    struct node ours = node_start(NODE_LAZYCACHE, ""), other = replica_start(kind, ours, "");
    int64_t count = write_through_failover(ours, "");
    CHECK_INT(ask_integer(other.link, "INCR n"), ++count);
    replica_await_offset(ours, other);
    CHECK_TEXT(info_field(ours.link, "master_failover_state"), "no-failover");
    EXPECT_SYNCS(other, 0, 1);

    count += write_through_failover(other, test_format("TO 127.0.0.1 %d", ours.server->port));
    CHECK_INT(ask_integer(ours.link, "INCR n"), ++count);
    expect_same_data(other, ours);
    EXPECT_SYNCS(ours, 1, 1);
}

TEST_CASE(no_write_is_lost_between_lazycaches, check_there_and_back, NODE_LAZYCACHE)
TEST_CASE(no_write_is_lost_with_redis, check_there_and_back, NODE_REDIS)
TEST_WITH_PEERS(no_write_is_lost_with)
{
    check_there_and_back(peer);
}

TEST_BESIDE_VALKEY(failover_checks_its_arguments)
{
    primary = node_start(kind, "");
    replica = replica_start(kind, primary, "");
    struct link *link = primary.link;
    EXPECT(link, "FAILOVER x", "-ERR syntax error");
    EXPECT(link, "FAILOVER ABORT x", "-ERR syntax error");
    EXPECT(link, "FAILOVER TO host", "-ERR syntax error");
    EXPECT(link, "FAILOVER TIMEOUT 1 TIMEOUT 1", "-ERR syntax error");
    EXPECT(link, "FAILOVER TIMEOUT 0", "-ERR FAILOVER timeout must be greater than 0");
    EXPECT(link, "FAILOVER TO host x", "-ERR value is not an integer or out of range");
    EXPECT(link, "FAILOVER TO 127.0.0.1 99999",
           "-ERR FAILOVER target HOST and PORT is not a replica.");
    EXPECT(link, "FAILOVER FORCE TIMEOUT 5",
           "-ERR FAILOVER with force option requires both a timeout and target HOST and IP.");
    EXPECT(link, "FAILOVER ABORT", "-ERR No failover in progress.");
    CHECK_TEXT(info_field(link, "paused_reason"), "none");
}

TEST_BESIDE_VALKEY(a_failover_waits_until_it_is_aborted)
{
    leave_replica_behind(kind, "");
    struct link *link = primary.link;
    EXPECT(link, "FAILOVER", "OK");
    struct link *writer = hold_a_write();
    EXPECT(link, "CLIENT UNPAUSE", "OK");
    EXPECT(link, "FAILOVER", "-ERR FAILOVER already in progress.");
    EXPECT(link, "REPLICAOF NO ONE", "-ERR REPLICAOF not allowed while failing over.");
    EXPECT(link, "PSYNC ? -1", "-NOMASTERLINK Can't SYNC while failing over");
    CHECK_TEXT(info_field(link, "master_failover_state"), "waiting-for-sync");
    CHECK_TEXT(info_field(link, "paused_reason"), "failover_in_progress");
    CHECK_TEXT(info_field(link, "paused_actions"), "write");
    EXPECT(link, "GET k", "late");

    EXPECT(link, "FAILOVER ABORT", "OK");
    CHECK_TEXT(link_receive(writer), "OK");
    CHECK_TEXT(info_field(link, "paused_actions"), "none");
    node_signal(replica, SIGCONT);
}

TEST_BESIDE_VALKEY(a_failover_gives_up_at_its_timeout)
{
    leave_replica_behind(kind, "");
    EXPECT(primary.link, "FAILOVER TIMEOUT 50", "OK");
    EXPECT(primary.link, "SET k again", "OK");
    CHECK_TEXT(info_field(primary.link, "master_failover_state"), "no-failover");
    node_signal(replica, SIGCONT);
    expect_same_data(replica, primary);
}

static void force_failover(void)
{
    CHECK_TEXT(ask(primary.link, "FAILOVER TO 127.0.0.1 %d FORCE TIMEOUT 1", replica.server->port),
               "OK");
    AWAIT_INFO(primary, "master_failover_state:failover-in-progress");
    CHECK_TEXT(info_field(primary.link, "role"), "slave");
}

TEST_BESIDE_VALKEY(a_forced_failover_goes_ahead_at_its_timeout)
{
    leave_replica_behind(kind, "");
    force_failover();
    node_signal(replica, SIGCONT);
    EXPECT(primary.link, "SET k again", READONLY);
    expect_same_data(primary, replica);
}

TEST(an_abort_during_the_hand_over_restores_the_primary)
{
    leave_replica_behind(NODE_LAZYCACHE, "");
    force_failover();
    EXPECT(primary.link, "FAILOVER ABORT", "OK");
    EXPECT(primary.link, "SET k again", "OK");
    EXPECT(primary.link, "CONFIG GET replicaof", "[replicaof, ]");
    node_signal(replica, SIGCONT);
    expect_same_data(replica, primary);
}

TEST(a_target_that_refuses_ends_the_failover)
{
    primary = node_start(NODE_LAZYCACHE, "");
    replica = replica_start(NODE_LAZYCACHE, primary, "");
    EXPECT(replica.link, "ACL SETUSER default -psync", "OK");
    EXPECT(primary.link, "FAILOVER", "OK");
    EXPECT(primary.link, "SET k v", "OK");
    AWAIT_LOG(primary, "answered PSYNC with \"-NOPERM");
    expect_same_data(replica, primary);
}

static void check_coordinated_failover(enum node_kind from, enum node_kind to)
{
    primary = node_start(from, "");
    replica = replica_start(to, primary, "");
    EXPECT(primary.link, "SET n 0", "OK");
    const char *file =
        test_write_file("sentinel.conf", test_format("sentinel monitor cache 127.0.0.1 %d 1\n",
                                                     primary.server->port));
    struct link *sentinel = link_open(server_start_sentinel("valkey-9.1", file));
    int bystanders[] = {raw_connect(primary.server->port), raw_connect(replica.server->port)};
    WAIT_SLOWLY_UNTIL(strcmp(ask(sentinel, "SENTINEL FAILOVER cache COORDINATED"), "OK") == 0);
    AWAIT_REPLY(sentinel, "SENTINEL GET-MASTER-ADDR-BY-NAME cache",
                test_format("[127.0.0.1, %d]", replica.server->port));

    /* Sentinel closes the clients of both. */
    CHECK_TEXT(raw_receive(bystanders[0], 1), "");
    CHECK_TEXT(raw_receive(bystanders[1], 1), "");
    replica.link = link_open(replica.server);
    primary.link = link_open(primary.server);
    EXPECT(replica.link, "INCR n", "1");
    AWAIT_REPLY(primary.link, "GET n", "1");
    EXPECT(primary.link, "INCR n", READONLY);
    EXPECT_SYNCS(replica, 0, 1);
}

TEST_CASE(sentinel_coordinates_two_lazycaches, check_coordinated_failover, NODE_LAZYCACHE,
          NODE_LAZYCACHE)
TEST_CASE(sentinel_coordinates_a_move_to_valkey, check_coordinated_failover, NODE_LAZYCACHE,
          NODE_VALKEY_9_1)

/* SHUTDOWN */

static void check_stop_waits(const char *flags)
{
    enum {
        WRITES = 2000
    };
    leave_replica_behind(NODE_LAZYCACHE, test_format("--shutdown-timeout 3600 %s", flags));
    /* More than the sockets hold. */
    CHECK_TEXT(ask(primary.link,
                   "EVAL \"for i = 1, %d do redis.call('SET', i, ('x'):rep(10000)) end\" 0",
                   WRITES),
               "(nil)");
    node_signal(primary, SIGTERM);
    AWAIT_INFO(primary, "paused_reason:shutdown_in_progress");
    hold_a_write();
    node_signal(replica, SIGCONT);
    CHECK_INT(server_wait(primary.server), 0);
    CHECK_INT(ask_integer(replica.link, "DBSIZE"), WRITES + 1);
    EXPECT(replica.link, "GET k", "late");
}

TEST_CASE(sigterm_waits_for_a_replica, check_stop_waits, "")
TEST_CASE(sigterm_waits_for_a_replica_and_then_saves, check_stop_waits, "--save '3600 1'")

static void check_stop_awaits_failover(const char *flags)
{
    leave_replica_behind(NODE_LAZYCACHE, test_format("--shutdown-timeout 3600 %s", flags));
    EXPECT(primary.link, "FAILOVER", "OK");
    node_signal(primary, SIGTERM);
    AWAIT_LOG(primary, "Pausing writes, to stop");
    node_signal(replica, SIGCONT);
    CHECK_INT(server_wait(primary.server), 0);
    CHECK_TEXT(info_field(replica.link, "role"), "master");
    EXPECT(replica.link, "GET k", "late");
}

TEST_CASE(sigterm_lets_a_failover_finish, check_stop_awaits_failover, "")
TEST_CASE(sigterm_lets_a_failover_finish_and_then_saves, check_stop_awaits_failover,
          "--save '3600 1'")

static struct link *begin_shutdown(const char *command)
{
    struct link *link = link_open(primary.server);
    link_send(link, "%s", command);
    AWAIT_INFO(primary, "paused_reason:shutdown_in_progress");
    return link;
}

TEST_BESIDE_VALKEY(a_shutdown_that_waits_can_be_aborted)
{
    leave_replica_behind(kind, "--shutdown-timeout 3600");
    struct link *stopper = begin_shutdown("SHUTDOWN");
    CHECK_BETWEEN(info_integer(primary.link, "shutdown_in_milliseconds"), 1, 3600 * 1000);
    AWAIT_INFO(primary, "blocked_clients:1");
    struct link *writer = hold_a_write();
    EXPECT(primary.link, "SHUTDOWN ABORT", "OK");
    CHECK_TEXT(link_receive(stopper), "-ERR Errors trying to SHUTDOWN. Check logs.");
    CHECK_TEXT(link_receive(writer), "OK");
    EXPECT(primary.link, "SHUTDOWN ABORT", "-ERR No shutdown in progress.");
    node_signal(replica, SIGCONT);
}

TEST(only_now_ends_the_wait_early)
{
    leave_replica_behind(NODE_LAZYCACHE, "--shutdown-timeout 3600");
    begin_shutdown("SHUTDOWN FORCE");
    link_send(primary.link, "SHUTDOWN NOW");
    CHECK_INT(server_wait(primary.server), 0);
    node_signal(replica, SIGCONT);
}

TEST(a_shutdown_gives_a_replica_up_at_the_timeout)
{
    leave_replica_behind(NODE_LAZYCACHE, "--shutdown-timeout 1");
    server_stop(primary.server);
    AWAIT_LOG(primary, test_format("without the replica 127.0.0.1:%d", replica.server->port));
    node_signal(replica, SIGCONT);
}

TEST(a_save_that_fails_after_the_wait_ends_the_pause)
{
    leave_replica_behind(NODE_LAZYCACHE, "--shutdown-timeout 3600 --dbfilename taken");
    in_scratch_folder("mkdir taken");
    struct link *stopper = begin_shutdown("SHUTDOWN SAVE");
    node_signal(replica, SIGCONT);
    CHECK_TEXT(link_receive(stopper), "-ERR Errors trying to SHUTDOWN. Check logs.");
    EXPECT(primary.link, "SET k again", "OK");
}

TEST(nosave_ends_a_busy_script_once_the_replica_has_caught_up)
{
    leave_replica_behind(NODE_LAZYCACHE, "--shutdown-timeout 3600 --busy-reply-threshold 10");
    link_send(link_open(primary.server),
              "EVAL \"redis.call('SET', 'k', 'half') while true do end\" 0");
    WAIT_UNTIL(strstr(ask(primary.link, "PING"), "-BUSY"));
    link_send(primary.link, "SHUTDOWN NOSAVE");
    AWAIT_LOG(primary, "Pausing writes");
    node_signal(replica, SIGCONT);
    CHECK_INT(server_wait(primary.server), 0);
    EXPECT(replica.link, "GET k", "late");
}
