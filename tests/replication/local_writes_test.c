/* What a replica keeps of its own: its clients' keys, and its configuration file. */
#include "tests/support/replication.h"

TEST(only_its_own_keys_expire_without_the_primary)
{
    struct node primary = node_start(NODE_LAZYCACHE, "--enable-debug-command yes");
    struct node replica = replica_start(NODE_LAZYCACHE, primary, "--replica-read-only no");
    EXPECT(primary.link, "DEBUG SET-ACTIVE-EXPIRE 0", "OK");
    EXPECT(primary.link, "SET theirs 1 PX 1", "OK");
    replica_await_offset(replica, primary);

    EXPECT(replica.link, "SET lasting 1 PX 100000000", "OK");
    EXPECT(replica.link, "MULTI", "OK");
    EXPECT(replica.link, "SET renewed 1 PX 1", "QUEUED");
    EXPECT(replica.link, "PERSIST renewed", "QUEUED");
    EXPECT(replica.link, "SET brief 1 PX 2", "QUEUED");
    EXPECT(replica.link, "EXEC", "[OK, 1, OK]");
    WAIT_UNTIL(info_integer(replica.link, "expired_keys") == 1);
    CHECK_INT(info_integer(replica.link, "slave_expires_tracked_keys"), 1);
    EXPECT(replica.link, "DBSIZE", "3");
    EXPECT(replica.link, "MGET theirs lasting renewed brief", "[(nil), 1, 1, (nil)]");
}

TEST(a_promotion_takes_replicaof_out_of_the_file)
{
    char *path =
        test_write_file("replica.conf", test_format("replicaof 127.0.0.1 %d\n", free_port()));
    struct link *link = link_open(server_start_with_file(path));
    EXPECT(link, "REPLICAOF NO ONE", "OK");
    EXPECT(link, "CONFIG REWRITE", "OK");
    CHECK(!strstr(test_read_file(path), "replicaof"));
}

TEST(the_check_foresees_a_link_that_could_never_be_made)
{
    char *check = test_format("%s --check-config --replicaof 127.0.0.1 %d",
                              test_program_path("lazycache-server"), free_port()),
         *output;
    CHECK_INT(test_shell(check, &output), 0);
    CHECK_INT(test_shell(test_format("%s --tls-replication yes", check), &output), 1);
    CHECK_CONTAINS(output, "replicaof: cannot use tls-cert-file");
}
