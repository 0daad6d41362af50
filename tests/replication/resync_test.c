/* What a replica holds, says and serves when a full sync is slow, or cannot be loaded. */
#include <signal.h>
#include <sys/resource.h>

#include "server/base/macros.h"
#include "tests/replication/checks.h"
#include "tests/support/dataset.h"
#include "tests/support/http.h"

#define LOADING "LOADING Redis is loading the dataset in memory"

static void force_full_sync(struct node primary)
{
    EXPECT(primary.link, "DEBUG CHANGE-REPL-ID", "OK");
    CHECK(ask_integer(primary.link, "CLIENT KILL TYPE replica") > 0);
}

TEST(a_snapshot_that_cannot_be_loaded_leaves_the_old_data)
{
    int port = free_port();
    struct node primary = node_start(NODE_REDIS_8_8, "--enable-debug-command yes");
    /* Large enough that the check builds only a part of each. */
    dataset_fill(primary.link, 20000);
    struct node replica =
        replica_start(NODE_LAZYCACHE, primary, test_format("--metrics-port %d", port));
    expect_same_data(replica, primary);
    const char *data = dataset_describe(replica.link);
    EXPECT(primary.link, "ARSET a 0 v", "1");
    replica_await_offset(replica, primary);
    int64_t offset = info_integer(replica.link, "slave_repl_offset");

    force_full_sync(primary);
    AWAIT_LOG(replica, "rdb-skip-unsupported");
    CHECK_TEXT(dataset_describe(replica.link), data);
    CHECK(info_integer(replica.link, "master_repl_offset") >= offset);
    CHECK_INT(info_integer(replica.link, "slave_repl_offset"), 0);
    CHECK_INT(info_integer(replica.link, "slave_priority"), 0);
    CHECK_CONTAINS(http_get(port, "/health"), " 503 ");

    EXPECT(primary.link, "DEL a", "1");
    replica_await_offset(replica, primary);
    CHECK_TEXT(dataset_describe(replica.link), data);
    CHECK_INT(info_integer(replica.link, "slave_priority"), 100);
    CHECK_CONTAINS(http_get(port, "/health"), " 200 ");
}

TEST(a_refusal_counts_only_while_that_primary_is_followed)
{
    struct node primary = node_start(NODE_REDIS_8_8, "");
    struct node replica = replica_start(NODE_LAZYCACHE, node_start(NODE_LAZYCACHE, ""), "");
    EXPECT(primary.link, "ARSET a 0 v", "1");
    replica_follow(replica, primary);
    AWAIT_INFO(replica, "slave_priority:0");
    replica_follow_nobody(replica);
    CHECK_INT(info_integer(replica.link, "slave_priority"), 100);
}

TEST(a_replica_with_no_data_set_is_neither_ready_nor_promoted)
{
    int port = free_port();
    struct node primary = node_start(NODE_REDIS_8_8, "");
    struct node replica =
        node_start(NODE_LAZYCACHE,
                   test_format("--metrics-port %d --replicaof 127.0.0.1 %d", port, free_port()));
    CHECK_CONTAINS(http_get(port, "/health"), " 503 ");

    EXPECT(primary.link, "ARSET a 0 v", "1");
    replica_follow(replica, primary);
    AWAIT_LOG(replica, "rdb-skip-unsupported");
    CHECK_CONTAINS(http_get(port, "/health"), " 503 ");
    CHECK_INT(info_integer(replica.link, "slave_repl_offset"), 0);
    CHECK_INT(info_integer(replica.link, "slave_priority"), 0);

    EXPECT(primary.link, "DEL a", "1");
    replica_await_link(replica);
    CHECK_CONTAINS(http_get(port, "/health"), " 200 ");
    CHECK_INT(info_integer(replica.link, "slave_priority"), 100);
}

TEST(a_transaction_that_was_queued_before_a_load_is_refused_during_it)
{
    struct node primary = node_start(NODE_REDIS, "--enable-debug-command yes");
    EXPECT(primary.link, "SET k v", "OK");
    struct node replica = replica_start(NODE_LAZYCACHE, primary, "");
    EXPECT(primary.link, "DEBUG POPULATE 100000", "OK");
    EXPECT(primary.link, "SET k v", "OK");
    replica_await_offset(replica, primary);
    struct link *reader = link_open(replica.server);
    EXPECT(reader, "MULTI", "OK");
    EXPECT(reader, "GET k", "QUEUED");

    EXPECT(replica.link, "CONFIG SET key-load-delay 100", "OK");
    force_full_sync(primary);
    WAIT_UNTIL(info_integer(replica.link, "loading"));
    CHECK_INT(info_integer(replica.link, "slave_repl_offset"), 0);
    EXPECT(reader, "EXEC", "-EXECABORT Transaction discarded because of: " LOADING);
    node_signal(replica, SIGKILL);
}

TEST(no_read_misses_a_key_that_outlasts_a_full_sync)
{
    enum {
        SYNCS = 5,
        PIPELINE = 50
    };
    static const char *const reads[][2] = {
        {"EVAL_RO \"return redis.call('GET', 'k')\" 0", "v"},
        {"GET k", "v"},
        {"HGET h f", "v"},
        {"DBSIZE", "2"},
        {"SCAN 0 MATCH k", "[0, [k]]"},
    };
    struct node primary = node_start(NODE_LAZYCACHE, "--enable-debug-command yes");
    EXPECT(primary.link, "SET k v", "OK");
    EXPECT(primary.link, "HSET h f v", "1");
    struct node replica = replica_start(NODE_LAZYCACHE, primary, "--key-load-delay 2000");
    struct link *readers[COUNT_OF(reads)];
    for (size_t i = 0; i < COUNT_OF(reads); i++)
        readers[i] = link_open(replica.server);

    for (int syncs = 1; syncs <= SYNCS; syncs++) {
        EXPECT(primary.link, "DEBUG RELOAD", "OK");
        while (info_integer(primary.link, "sync_full") == syncs ||
               !strstr(ask(replica.link, "INFO replication"), "link_status:up")) {
            for (size_t i = 0; i < COUNT_OF(reads) * PIPELINE; i++)
                link_send(readers[i / PIPELINE], "%s", reads[i / PIPELINE][0]);
            for (size_t i = 0; i < COUNT_OF(reads) * PIPELINE; i++) {
                const char *reply = link_receive(readers[i / PIPELINE]);
                if (strcmp(reply, "-" LOADING) != 0)
                    CHECK_TEXT(reply, reads[i / PIPELINE][1]);
            }
        }
    }
}

static void fill_disk(struct node node)
{
    CHECK_INT(
        prlimit(node.server->process, RLIMIT_FSIZE, &(struct rlimit){50000, RLIM_INFINITY}, NULL),
        0);
}

TEST(a_replica_whose_dir_is_full_keeps_the_snapshot_in_memory)
{
    struct node primary = node_start(NODE_LAZYCACHE, ""), replica = node_start(NODE_LAZYCACHE, "");
    dataset_fill(primary.link, 2000);
    fill_disk(replica);
    replica_follow(replica, primary);
    expect_same_data(replica, primary);
    AWAIT_LOG(replica, "It goes to memory instead");
    EXPECT_SYNCS(primary, 1, 0);
}

TEST(a_primary_whose_dir_is_full_does_without_it)
{
    struct node primary = node_start(NODE_LAZYCACHE, "--repl-diskless-sync no");
    dataset_fill(primary.link, 2000);
    fill_disk(primary);
    expect_same_data(replica_start(NODE_LAZYCACHE, primary, ""), primary);
    EXPECT_SYNCS(primary, 2, 0);
}
