/* Full and partial syncs, between lazycache and Redis in each direction. */
#include <signal.h>

#include "tests/replication/checks.h"
#include "tests/support/dataset.h"
#include "tests/support/fill.h"

static void check_full_sync(enum node_kind from, enum node_kind to, const char *primary_flags)
{
    struct node primary = node_start(from, primary_flags), replica = node_start(to, "");
    dataset_fill(primary.link, 300);
    EXPECT(replica.link, "SET old 1", "OK");
    EXPECT(replica.link,
           "FUNCTION LOAD \"#!lua name=old\\nredis.register_function('old', function() end)\"",
           "old");
    replica_follow(replica, primary);
    replica_await_link(replica);
    EXPECT(primary.link, "INCR later", "1");
    expect_same_data(replica, primary);
    CHECK_TEXT(ask(replica.link, "FUNCTION LIST"), ask(primary.link, "FUNCTION LIST"));
    EXPECT_SYNCS(primary, 1, 0);
}

TEST_EVERY_WAY(a_full_sync_with_an_end_mark)
{
    check_full_sync(from, to, "");
}

TEST_EACH_WAY(a_full_sync_with_a_length)
{
    check_full_sync(from, to, "--repl-diskless-sync no");
}

TEST(writes_during_a_full_sync_follow_it)
{
    struct node primary = node_start(NODE_LAZYCACHE, "--rdb-key-save-delay 2000");
    struct node replica = node_start(NODE_LAZYCACHE, "--key-load-delay 2000");
    fill_keys(primary.link, "k", 0, 50, 10, "");
    EXPECT(primary.link, "SELECT 1", "OK");
    replica_follow(replica, primary);
    WAIT_UNTIL(ask_integer(primary.link, "RPUSH list x") &&
               strstr(ask(replica.link, "ROLE"), "connected"));
    expect_same_data(replica, primary);
}

TEST_EACH_WAY(a_break_needs_a_full_sync_only_beyond_the_backlog)
{
    struct node primary = node_start(from, "--repl-backlog-size 16kb");
    struct node replica = replica_start(to, primary, "");
    EXPECT(primary.link, "SELECT 2", "OK");
    EXPECT(primary.link, "INCR n", "1");
    replica_await_offset(replica, primary);
    replica_follow_nobody(replica);
    EXPECT(primary.link, "INCR n", "2");
    replica_follow(replica, primary);
    expect_same_data(replica, primary);
    EXPECT_SYNCS(primary, 1, 1);

    replica_follow_nobody(replica);
    fill_keys(primary.link, "k", 0, 200, 1000, "");
    replica_follow(replica, primary);
    expect_same_data(replica, primary);
    EXPECT_SYNCS(primary, 2, 1);
    CHECK_INT(info_integer(primary.link, "sync_partial_err"), 1);
}

TEST_EVERY_WAY(a_sibling_and_the_old_primary_continue_after_a_promotion)
{
    struct node old = node_start(from, NO_PINGS);
    struct node heir = replica_start(to, old, ""), sibling = replica_start(from, old, "");
    EXPECT(old.link, "SELECT 1", "OK");
    EXPECT(old.link, "INCR n", "1");
    replica_await_offset(heir, old);
    replica_await_offset(sibling, old);
    const char *id = info_field(old.link, "master_replid");
    int64_t offset = info_integer(old.link, "master_repl_offset");

    EXPECT(heir.link, "REPLICAOF NO ONE", "OK");
    CHECK_TEXT(info_field(heir.link, "master_replid2"), id);
    CHECK_INT(info_integer(heir.link, "second_repl_offset"), offset + 1);
    EXPECT(heir.link, "INCR n", "1");
    replica_follow(sibling, heir);
    replica_follow(old, heir);
    expect_same_data(sibling, heir);
    expect_same_data(old, heir);
    EXPECT_SYNCS(heir, 0, 2);
}

TEST(an_old_primary_that_went_on_writing_is_synced_in_full)
{
    struct node old = node_start(NODE_LAZYCACHE, "");
    struct node heir = replica_start(NODE_LAZYCACHE, old, "");
    EXPECT(heir.link, "REPLICAOF NO ONE", "OK");
    EXPECT(old.link, "SET a 1", "OK");
    EXPECT(heir.link, "SET b 1", "OK");
    replica_follow(old, heir);
    expect_same_data(old, heir);
    EXPECT_SYNCS(heir, 1, 0);
}

/* Chains */

TEST_EACH_WAY(a_replica_feeds_its_own)
{
    struct node first = node_start(from, ""), middle = replica_start(NODE_LAZYCACHE, first, "");
    /* The last must learn from its snapshot which database the stream has selected. */
    EXPECT(first.link, "SELECT 2", "OK");
    EXPECT(first.link, "INCR n", "1");
    replica_await_offset(middle, first);
    struct node last = replica_start(to, middle, "");
    EXPECT(first.link, "INCR n", "2");
    expect_same_data(last, first);

    EXPECT(middle.link, "CLIENT KILL TYPE master", "1");
    EXPECT(first.link, "INCR n", "3");
    expect_same_data(last, first);
    EXPECT_SYNCS(middle, 1, 0);

    EXPECT(middle.link, "REPLICAOF NO ONE", "OK");
    EXPECT(middle.link, "INCR n", "1");
    expect_same_data(last, middle);
    EXPECT_SYNCS(middle, 1, 1);

    replica_follow(middle, first);
    expect_same_data(last, first);
    EXPECT_SYNCS(middle, 2, 1);
}

TEST(writes_to_a_database_that_a_replica_lacks_do_not_stray_further_down)
{
    struct node first = node_start(NODE_LAZYCACHE, "");
    struct node middle = replica_start(NODE_LAZYCACHE, first, "--databases 2");
    EXPECT(first.link, "SELECT 5", "OK");
    EXPECT(first.link, "INCR n", "1");
    replica_await_offset(middle, first);
    struct node last = replica_start(NODE_LAZYCACHE, middle, "--databases 2");
    EXPECT(first.link, "INCR n", "2");
    replica_await_offset(last, first);
    EXPECT(last.link, "DBSIZE", "0");
    CHECK_INT(info_integer(last.link, "unexpected_error_replies"), 1);
}

/* Logging in */

TEST_EACH_WAY(masterauth_and_masteruser)
{
    struct node primary = node_start(from, "");
    EXPECT(primary.link, "ACL SETUSER copier on >other +psync +replconf +ping", "OK");
    EXPECT(primary.link, "CONFIG SET requirepass secret", "OK");
    EXPECT(primary.link, "AUTH secret", "OK");
    struct node replica = replica_start(to, primary, "--masterauth secret");
    EXPECT(replica.link, "CONFIG SET masteruser copier masterauth other", "OK");
    EXPECT(replica.link, "CLIENT KILL TYPE master", "1");
    EXPECT(primary.link, "INCR n", "1");
    expect_same_data(replica, primary);
    CHECK_CONTAINS(ask(primary.link, "CLIENT LIST TYPE replica"), "user=copier");
}

TEST(a_missing_or_wrong_password_is_logged)
{
    struct node primary = node_start(NODE_REDIS, "--requirepass secret");
    struct node replica = node_start(NODE_LAZYCACHE, "");
    replica_follow(replica, primary);
    AWAIT_LOG(replica, "NOAUTH");
    EXPECT(replica.link, "CONFIG SET masterauth hunter2", "OK");
    AWAIT_LOG(replica, "WRONGPASS");
    CHECK(!strstr(test_read_file(replica.server->log_path), "hunter2"));
    EXPECT(replica.link, "CONFIG SET masterauth secret", "OK");
    replica_await_link(replica);
}

static const char *tls_flags(const char *name, int port)
{
    in_scratch_folder(test_format("N=%s; test -f $N.crt || openssl req -x509 -newkey ec -pkeyopt "
                                  "ec_paramgen_curve:P-256 -noenc -subj /CN=$N -keyout $N.key "
                                  "-out $N.crt",
                                  name));
    return test_format("--tls-port %d --tls-cert-file %s.crt --tls-key-file %s.key "
                       "--tls-ca-cert-file %s.crt --tls-replication yes",
                       port, name, name, name);
}

TEST_EACH_WAY(tls)
{
    int port = free_port(), replica_port = free_port();
    struct node primary = node_start(from, tls_flags("ours", port));
    struct node replica = node_start(to, tls_flags("ours", replica_port));
    EXPECT(primary.link, "CONFIG SET rdbcompression no", "OK");
    EXPECT(primary.link, "SETRANGE in-snapshot 1000000 x", "1000001");
    CHECK_TEXT(ask(replica.link, "REPLICAOF 127.0.0.1 %d", port), "OK");
    replica_await_link(replica);
    fill_keys(primary.link, "in-stream", 0, 10, 100000, "");
    expect_same_data(replica, primary);
    AWAIT_INFO(primary, test_format("port=%d,state=online", replica_port));
}

TEST(a_primary_with_an_unknown_certificate_is_not_followed)
{
    int port = free_port();
    node_start(NODE_LAZYCACHE, tls_flags("stranger", port));
    struct node replica = node_start(NODE_LAZYCACHE, tls_flags("ours", free_port()));
    CHECK_TEXT(ask(replica.link, "REPLICAOF 127.0.0.1 %d", port), "OK");
    AWAIT_LOG(replica, "certificate verify failed");
}

/* The rest */

TEST(redis_fails_over_to_us)
{
    struct node redis = node_start(NODE_REDIS, ""), ours = replica_start(NODE_LAZYCACHE, redis, "");
    EXPECT(redis.link, "INCR n", "1");
    CHECK_TEXT(ask(redis.link, "FAILOVER TO 127.0.0.1 %d", ours.server->port), "OK");
    AWAIT_INFO(ours, "role:master");
    EXPECT(ours.link, "INCR n", "2");
    expect_same_data(redis, ours);
    EXPECT_SYNCS(ours, 0, 1);
}

/* Not even root can make a file in a folder that has been removed. */
TEST(neither_side_needs_a_writable_dir)
{
    in_scratch_folder("mkdir gone");
    const char *flags = test_format("--repl-diskless-sync no --dir %s", test_scratch_path("gone"));
    struct node primary = node_start(NODE_LAZYCACHE, flags);
    struct node replica = node_start(NODE_LAZYCACHE, flags);
    in_scratch_folder("rmdir gone");
    EXPECT(primary.link, "SET k v", "OK");
    replica_follow(replica, primary);
    expect_same_data(replica, primary);
}

TEST(a_replica_with_save_rules_saves_its_new_data)
{
    struct node primary = node_start(NODE_LAZYCACHE, "");
    EXPECT(primary.link, "SET k v", "OK");
    struct node replica =
        replica_start(NODE_LAZYCACHE, primary, "--save '3600 1' --dbfilename dump.rdb");
    AWAIT_LOG(replica, "Background saving terminated with success");
    node_signal(replica, SIGKILL);
    EXPECT(link_open(server_start("")), "GET k", "v");
    CHECK(!strstr(in_scratch_folder("ls"), "temp"));
}
