#include "tests/support/server.h"

TEST(exec_runs_the_queue_and_keeps_going_after_an_error)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "MULTI", "OK");
    EXPECT(link, "SET a text", "QUEUED");
    EXPECT(link, "INCR a", "QUEUED");
    EXPECT(link, "SELECT 1", "QUEUED");
    EXPECT(link, "SET a 1", "QUEUED");
    EXPECT(link, "SCAN 0", "QUEUED");
    EXPECT(link, "EXEC", "[OK, -ERR value is not an integer or out of range, OK, OK, [0, [a]]]");
    EXPECT(link, "GET a", "1");
    EXPECT(link, "EXEC", "-ERR EXEC without MULTI");
}

TEST(a_refused_command_spoils_the_transaction)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "MULTI", "OK");
    EXPECT(link, "SET a 1", "QUEUED");
    EXPECT_ERROR(link, "GET", "wrong number of arguments");
    EXPECT(link, "EXEC", "-EXECABORT Transaction discarded because of previous errors.");
    EXPECT(link, "GET a", "(nil)");
}

static const char *exec_after(struct link *watcher, struct link *other, const char *interference)
{
    EXPECT(watcher, "WATCH a", "OK");
    CHECK(!ask_for_error(other, interference));
    EXPECT(watcher, "MULTI", "OK");
    EXPECT(watcher, "PING", "QUEUED");
    return ask(watcher, "EXEC");
}

TEST(watch_notices_changes_and_only_changes)
{
    struct server *server = server_start("");
    struct link *watcher = link_open(server), *other = link_open(server);
    CHECK_TEXT(exec_after(watcher, other, "DEL a"), "[PONG]");
    CHECK_TEXT(exec_after(watcher, other, "FLUSHALL"), "[PONG]");
    CHECK_TEXT(exec_after(watcher, other, "SET a 1"), "(nil)");
    CHECK_TEXT(exec_after(watcher, other, "GET a"), "[PONG]");
    CHECK_TEXT(exec_after(watcher, other, "EXPIRE a 100"), "(nil)");
    CHECK_TEXT(exec_after(watcher, other, "SWAPDB 0 1"), "(nil)");
    CHECK_TEXT(exec_after(watcher, other, "SWAPDB 0 1"), "(nil)");
    CHECK_TEXT(exec_after(watcher, other, "FLUSHDB ASYNC"), "(nil)");
}

TEST(expiry_and_eviction_of_a_watched_key_abort)
{
    struct server *server = server_start("--maxkeys 1 --enable-debug-command yes");
    struct link *watcher = link_open(server), *other = link_open(server);
    EXPECT(other, "DEBUG SET-ACTIVE-EXPIRE 0", "OK");
    EXPECT(other, "SET a 1 EX 100", "OK");
    CHECK_TEXT(exec_after(watcher, other, "DEBUG SHIFT-CLOCK 200000"), "(nil)");

    EXPECT(other, "SET a 1 EX 100", "OK");
    EXPECT(other, "DEBUG SHIFT-CLOCK 200000", "OK");
    CHECK_TEXT(exec_after(watcher, other, "PING"), "[PONG]");

    EXPECT(other, "SET a 1", "OK");
    CHECK_TEXT(exec_after(watcher, other, "SET b 1"), "(nil)");
}

TEST(exec_is_refused_if_memory_ran_out_since_queueing)
{
    struct server *server = server_start("--maxmemory-policy noeviction");
    struct link *link = link_open(server), *other = link_open(server);
    EXPECT(link, "SET a 1", "OK");
    EXPECT(link, "MULTI", "OK");
    EXPECT(link, "SET b 1", "QUEUED");
    EXPECT(other, "CONFIG SET maxmemory 1", "OK");
    EXPECT_ERROR(link, "EXEC", "-EXECABORT Transaction discarded because of: OOM command");
    EXPECT(link, "DBSIZE", "1");
}
