/* Full and partial synchronization, between lazycache and Redis in each direction. */
#include "tests/support/dataset.h"
#include "tests/support/replication.h"

static void check_full_sync(enum node_kind from, enum node_kind to, const char *primary_flags)
{
    struct node primary = node_start(from, primary_flags);
    dataset_fill(primary.link, 600);
    struct node replica = replica_start(to, primary, "");
    EXPECT(primary.link, "INCR later", "1");
    replica_await_offset(replica, primary);
    CHECK_TEXT(dataset_describe(replica.link), dataset_describe(primary.link));
}

TEST_CASE(a_marked_snapshot_between_lazycaches, check_full_sync, NODE_LAZYCACHE, NODE_LAZYCACHE, "")
