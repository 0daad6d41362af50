/* What a primary's clients, and the tools that pose as its replicas, see. */
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/replication/checks.h"
#include "tests/support/dataset.h"
#include "tests/support/fill.h"

#define TOO_FEW "NOREPLICAS Not enough good replicas to write."

/* Reports */

/* The names of the section's fields, and of those within its rows. */
static char *field_names(struct node node)
{
    test_write_file("info", ask(node.link, "INFO replication"));
    return in_scratch_folder(
        "sed -E 's/=[^,]*//g; /^slave[0-9]/!s/:.*//' info | tr -d '\\r' | xargs");
}

TEST(info_has_the_fields_of_redis_in_each_state)
{
    const char *names[2][4];
    for (enum node_kind kind = NODE_LAZYCACHE; kind <= NODE_REDIS; kind++) {
        struct node primary = node_start(kind, "--rdb-key-save-delay 100000000");
        struct node replica = replica_start(kind, primary, "");
        EXPECT(primary.link, "SET k v", "OK");
        EXPECT(primary.link, "CONFIG SET min-replicas-to-write 1", "OK");
        names[kind][0] = field_names(primary);
        names[kind][1] = field_names(replica);

        struct node late = node_start(kind, "");
        replica_follow(late, primary);
        AWAIT_INFO(late, "master_sync_in_progress:1");
        names[kind][2] = field_names(late);
        replica_follow_nobody(late);
        names[kind][3] = field_names(late);
    }
    for (int i = 0; i < 4; i++)
        CHECK_TEXT(names[NODE_LAZYCACHE][i], names[NODE_REDIS][i]);
}

TEST_ON_BOTH(role_and_client_list_name_each_side)
{
    struct node primary = node_start(kind, NO_PINGS), replica = replica_start(kind, primary, "");
    EXPECT(primary.link, "SET k v", "OK");
    EXPECT(primary.link, "WAIT 1 0", "1");
    replica_await_offset(replica, primary);
    const char *offset = info_field(primary.link, "master_repl_offset");
    CHECK_CONTAINS(ask(primary.link, "ROLE"),
                   test_format("[master, %s, [[127.0.0.1, %d, ", offset, replica.server->port));
    EXPECT(replica.link, "ROLE",
           test_format("[slave, 127.0.0.1, %d, connected, %s]", primary.server->port, offset));
    CHECK_TEXT(info_field(replica.link, "slave_repl_offset"), offset);
    CHECK_TEXT(info_field(primary.link, "repl_backlog_histlen"), offset);
    CHECK_INT(info_integer(primary.link, "connected_clients"), 1);

    CHECK_CONTAINS(ask(primary.link, "CLIENT LIST TYPE replica"), " flags=S ");
    CHECK_CONTAINS(ask(replica.link, "CLIENT LIST TYPE master"), " flags=M ");
    EXPECT(primary.link, "CLIENT KILL TYPE normal", "0");
    EXPECT(replica.link, "CLIENT KILL TYPE normal", "0");
    EXPECT(primary.link, "CLIENT KILL TYPE master", "0");
    EXPECT(replica.link, "CONFIG SET replica-announce-ip 127.0.0.2 replica-announce-port 7", "OK");
    EXPECT(primary.link, "CLIENT KILL TYPE slave", "1");
    AWAIT_INFO(primary, "slave0:ip=127.0.0.2,port=7,state=online");
    EXPECT_SYNCS(primary, 1, 1);
}

TEST_ON_BOTH(the_handshake_checks_its_arguments)
{
    struct link *link = node_start(kind, "").link;
    EXPECT(link, "REPLCONF", "OK");
    EXPECT(link, "REPLCONF capa", "-ERR syntax error");
    EXPECT(link, "REPLCONF capa unheard-of", "OK");
    EXPECT(link, "REPLCONF a b", "-ERR Unrecognized REPLCONF option: a");
    EXPECT(link, "REPLCONF listening-port p", "-ERR value is not an integer or out of range");
    EXPECT_ERROR(link, "REPLCONF rdb-only 2", "out of range");
    EXPECT_ERROR(link, test_format("REPLCONF ip-address %0300d", 0), "too long: 300 bytes");
    EXPECT(link, "PSYNC ? -1 FAILOVER", "-ERR PSYNC FAILOVER can't be sent to a master.");
    EXPECT(link, "FAILOVER", "-ERR FAILOVER requires connected replicas.");
    link_queue(link, "REPLCONF ACK 1");
    EXPECT(link, "MULTI", "OK");
    EXPECT(link, "SYNC", "-ERR Command not allowed inside a transaction");
}

/* Waiting for replicas */

TEST_EACH_WAY(wait_counts_the_replicas_that_have_the_write)
{
    struct node primary = node_start(from, ""), replica = replica_start(to, primary, "");
    struct link *link = primary.link;
    for (int i = 1; i <= 20; i++) {
        CHECK_INT(ask_integer(link, "INCR n"), i);
        EXPECT(link, "WAIT 1 0", "1");
        CHECK_INT(ask_integer(replica.link, "GET n"), i);
    }
    EXPECT(link, "WAIT 2 10", "1");
    EXPECT(link, "WAIT 1 -1", "-ERR timeout is negative");

    node_signal(replica, SIGSTOP);
    EXPECT(link, "DEL n", "1");
    EXPECT(link, "WAIT 1 10", "0");
    EXPECT(link, "MULTI", "OK");
    EXPECT(link, "WAIT 1 0", "QUEUED");
    EXPECT(link, "EXEC", "[0]");

    struct link *leaver = link_open(primary.server), *watcher = link_open(primary.server);
    link_send(leaver, "WAIT 2 0");
    link_send(link, "WAIT 1 0");
    WAIT_UNTIL(info_integer(watcher, "blocked_clients") == 2);
    link_close(leaver);
    node_signal(replica, SIGCONT);
    CHECK_TEXT(link_receive(link), "1");
    AWAIT_INFO(primary, "blocked_clients:0");
}

TEST_ON_BOTH(min_replicas_to_write)
{
    struct node primary = node_start(kind, "--min-replicas-to-write 1");
    struct link *link = primary.link;
    EXPECT(link, "SET k v", "-" TOO_FEW);
    EXPECT(link, "GET k", "(nil)");
    EXPECT(link, "PUBLISH channel m", "0");
    EXPECT(link, "EVAL 'return 1' 0", "1");
    EXPECT_ERROR(link, "EVAL \"redis.call('del', 'k')\" 0", TOO_FEW);
    EXPECT(link, "EVAL \"#!lua\\nreturn 1\" 0", "-" TOO_FEW);

    struct node replica = replica_start(kind, primary, "");
    AWAIT_REPLY(link, "SET k v", "OK");
    struct link *queuer = link_open(primary.server);
    EXPECT(queuer, "MULTI", "OK");
    EXPECT(queuer, "DEL k", "QUEUED");
    server_stop(replica.server);
    AWAIT_INFO(primary, "min_slaves_good_slaves:0");
    EXPECT(queuer, "EXEC", "-EXECABORT Transaction discarded because of: " TOO_FEW);
    EXPECT(link, "CONFIG SET min-replicas-max-lag 0", "OK");
    EXPECT(link, "DEL k", "1");
}

/* Silence */

TEST(a_silent_replica_stops_counting_and_is_then_dropped)
{
    struct node primary =
        node_start(NODE_LAZYCACHE, "--min-replicas-to-write 1 --min-replicas-max-lag 1");
    struct node replica = replica_start(NODE_LAZYCACHE, primary, "");
    node_signal(replica, SIGSTOP);
    AWAIT_REPLY(primary.link, "SET k v", "-" TOO_FEW);
    EXPECT(primary.link, "CONFIG SET repl-timeout 1", "OK");
    AWAIT_INFO(primary, "connected_slaves:0");
    AWAIT_LOG(primary, "repl-timeout");
    node_signal(replica, SIGCONT);
    AWAIT_REPLY(primary.link, "SET k w", "OK");
    expect_same_data(replica, primary);
}

static bool is_heard_after_a_newline(struct node primary, int socket)
{
    raw_send_text(socket, "\n");
    return strstr(ask(primary.link, "INFO replication"), "lag=0");
}

/* That is all that a replica sends while it loads. */
TEST(a_newline_is_a_sign_of_life)
{
    struct node primary = node_start(NODE_LAZYCACHE, "");
    int socket = raw_connect(primary.server->port);
    raw_send_text(socket, "REPLCONF capa eof\r\nPSYNC ? -1\r\n");
    AWAIT_INFO(primary, "state=online");
    WAIT_SLOWLY_UNTIL(!strstr(ask(primary.link, "INFO replication"), "lag=0"));
    WAIT_UNTIL(is_heard_after_a_newline(primary, socket));
}

TEST(an_idle_primary_pings_and_a_silent_one_is_left)
{
    struct node primary = node_start(NODE_LAZYCACHE, "--repl-ping-replica-period 1");
    struct node replica = replica_start(NODE_LAZYCACHE, primary, "");
    WAIT_SLOWLY_UNTIL(strstr(ask(replica.link, "INFO commandstats"), "cmdstat_ping:"));
    node_signal(primary, SIGSTOP);
    EXPECT(replica.link, "CONFIG SET repl-timeout 1", "OK");
    AWAIT_LOG(replica, "repl-timeout");
    CHECK_TEXT(info_field(replica.link, "master_link_status"), "down");
    node_signal(primary, SIGCONT);
    replica_await_offset(replica, primary);
    CHECK_INT(info_integer(primary.link, "sync_full"), 1);
}

/* The backlog and its memory */

TEST(an_unused_backlog_is_freed_and_its_history_forgotten)
{
    struct node primary = node_start(NODE_LAZYCACHE, "--repl-backlog-ttl 1");
    struct node replica = replica_start(NODE_LAZYCACHE, primary, "");
    fill_keys(primary.link, "k", 0, 100, 20000, "");
    replica_await_offset(replica, primary);
    CHECK_BETWEEN(info_integer(primary.link, "repl_backlog_histlen"), 1 << 20, 1.1 * (1 << 20));
    EXPECT(primary.link, "CONFIG SET repl-backlog-size 100kb", "OK");
    CHECK_BETWEEN(info_integer(primary.link, "repl_backlog_histlen"), 100 << 10, 200 << 10);

    replica_follow_nobody(replica);
    AWAIT_INFO(primary, "repl_backlog_active:0");
    CHECK_INT(info_integer(primary.link, "mem_total_replication_buffers"), 0);
    EXPECT(primary.link, "DEL k0", "1");
    replica_follow(replica, primary);
    expect_same_data(replica, primary);
}

/* Tools */

static char *run_cli(struct node node, const char *arguments)
{
    return in_scratch_folder(
        test_format("timeout 20 redis-cli -p %d %s", node.server->port, arguments));
}

TEST(redis_cli_fetches_a_snapshot)
{
    struct node primary = node_start(NODE_LAZYCACHE, "");
    dataset_fill(primary.link, 300);
    run_cli(primary, "--rdb marked.rdb");
    run_cli(primary, "--functions-rdb functions.rdb");
    EXPECT(primary.link, "CONFIG SET repl-diskless-sync no", "OK");
    run_cli(primary, "--rdb sized.rdb");
    CHECK_INT(info_integer(primary.link, "repl_backlog_active"), 0);

    const char *data = dataset_describe(primary.link);
    CHECK_TEXT(dataset_describe(node_start(NODE_REDIS, "--dbfilename marked.rdb").link), data);
    CHECK_TEXT(dataset_describe(node_start(NODE_REDIS, "--dbfilename sized.rdb").link), data);
    struct link *functions = node_start(NODE_REDIS, "--dbfilename functions.rdb").link;
    EXPECT(functions, "DBSIZE", "0");
    EXPECT(functions, "FCALL answer 0", "42");
}

TEST_ON_BOTH(redis_cli_shows_the_stream)
{
    struct node primary = node_start(kind, NO_PINGS);
    const char *path = test_write_file("shown", "");
    in_scratch_folder(
        test_format("stdbuf -oL redis-cli -p %d --replica >shown 2>&1 &", primary.server->port));
    WAIT_UNTIL(ask_integer(primary.link, "INCR n") &&
               strstr(test_read_file(path), "\"INCR\",\"n\""));
}

static char *receive_line(int socket)
{
    char *line = test_format("%s", "");
    for (const char *next; *(next = raw_receive(socket, 1)) != '\n' || !*line;) {
        CHECK(*next);
        line = *next == '\n' ? line : test_format("%s%s", line, next);
    }
    return line;
}

/* One from before PSYNC says nothing of itself, and acknowledges nothing. */
TEST_ON_BOTH(sync_gives_a_length_a_snapshot_and_the_stream)
{
    struct node primary = node_start(kind, NO_PINGS);
    int socket = raw_connect(primary.server->port);
    raw_send_text(socket, "SYNC\r\n");
    const char *length = receive_line(socket);
    CHECK(*length == '$');
    CHECK_CONTAINS(raw_receive(socket, strtoul(length + 1, NULL, 10)), "REDIS0010");
    EXPECT(primary.link, "SET k v", "OK");
    RAW_EXPECT(socket, "",
               "*2\r\n$6\r\nSELECT\r\n$1\r\n0\r\n*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$1\r\nv\r\n");
    EXPECT(primary.link, "WAIT 1 10", "0");
}

TEST_ON_BOTH(psync_continues_from_any_byte_that_is_kept)
{
    struct node primary = node_start(kind, NO_PINGS);
    replica_start(kind, primary, "");
    EXPECT(primary.link, "SET k v", "OK");
    const char *id = info_field(primary.link, "master_replid");
    int64_t end = info_integer(primary.link, "master_repl_offset");
    const struct {
        int64_t next;
        const char *answer;
    } tries[] = {{1, "+CONTINUE\r\n*2\r\n"}, {end - 2, "+CONTINUE\r\nv\r\n"},
                 {end + 1, "+CONTINUE\r\n"}, {end + 2, "+FULLRESYNC"},
                 {0, "+FULLRESYNC"},         {INT64_MIN, "+FULLRESYNC"}};
    for (size_t i = 0; i < sizeof tries / sizeof *tries; i++) {
        int socket = raw_connect(primary.server->port);
        raw_send_text(socket, test_format("PSYNC %s %" PRId64 "\r\n", id, tries[i].next));
        if (tries[i].answer[1] == 'C')
            RAW_EXPECT(socket, "", tries[i].answer);
        else
            CHECK_CONTAINS(receive_line(socket), tries[i].answer);
        close(socket);
    }
}
