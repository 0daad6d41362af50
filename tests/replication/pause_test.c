/* Whoever pauses a primary waits for the offsets to meet, so its own must stand still. */
#include <stdlib.h>

#include "tests/replication/checks.h"

static struct node start_primary(const char *script)
{
    struct node primary = node_start(NODE_LAZYCACHE, NO_PINGS " --maxmemory-policy allkeys-lru");
    replica_start(NODE_LAZYCACHE, primary, "");
    CHECK_TEXT(ask(primary.link, "EVAL \"for i = 1, 25000 do %s end\" 0", script), "(nil)");
    return primary;
}

/* The transaction reads the offset under the pause's own locks. */
static void pause_and_watch(struct node primary, const char *read)
{
    static const char name[] = "master_repl_offset:";
    EXPECT(primary.link, "MULTI", "OK");
    EXPECT(primary.link, "CLIENT PAUSE 3600000 WRITE", "QUEUED");
    EXPECT(primary.link, "INFO replication", "QUEUED");
    const char *field = strstr(ask(primary.link, "EXEC"), name);
    CHECK(field);
    int64_t offset = strtoll(field + strlen(name), NULL, 10);
    CHECK(*ask(primary.link, "%s", read) != '-');
    CHECK_INT(info_integer(primary.link, "master_repl_offset"), offset);
    EXPECT(primary.link, "CLIENT UNPAUSE", "OK");
}

static void check_removals(const char *script, const char *start)
{
    struct node primary = start_primary(script);
    CHECK(*ask(primary.link, "%s", start) != '-');
    while (ask_integer(primary.link, "DBSIZE") > 5000)
        pause_and_watch(primary, "PING");
}

TEST_CASE(no_key_expires_after_a_pause_is_answered, check_removals,
          "redis.call('SET', i, i, 'PX', 1)", "PING")
TEST_CASE(no_field_expires_after_a_pause_is_answered, check_removals,
          "redis.call('HSETEX', i, 'PX', 1, 'FIELDS', 1, 'f', i)", "PING")
TEST_CASE(no_key_is_evicted_after_a_pause_is_answered, check_removals, "redis.call('SET', i, i)",
          "CONFIG SET maxkeys 1000")

TEST(no_read_removes_a_due_key_during_a_pause)
{
    struct node primary = node_start(NODE_LAZYCACHE, NO_PINGS " --enable-debug-command yes");
    replica_start(NODE_LAZYCACHE, primary, "");
    EXPECT(primary.link, "DEBUG SET-ACTIVE-EXPIRE 0", "OK");
    EXPECT(primary.link, "SET k v PX 1", "OK");
    EXPECT(primary.link, "DEBUG SLEEP 0.003", "OK");
    pause_and_watch(primary, "GET k");
    pause_and_watch(primary, "WATCH k");
    EXPECT(primary.link, "UNWATCH", "OK");
    pause_and_watch(primary, "RANDOMKEY");
    EXPECT(primary.link, "DBSIZE", "1");
}

TEST_BESIDE_VALKEY(info_shows_a_pause)
{
    struct link *link = node_start(kind, "").link;
    EXPECT(link, "CLIENT PAUSE 3600000 WRITE", "OK");
    CHECK_CONTAINS(ask(link, "INFO clients"), "paused_reason:client_pause\r\npaused_actions:write");
    CHECK_BETWEEN(info_integer(link, "paused_timeout_milliseconds"), 1, 3600000);
    EXPECT(link, "CLIENT UNPAUSE", "OK");
    CHECK_CONTAINS(ask(link, "INFO clients"),
                   "paused_reason:none\r\npaused_actions:none\r\npaused_timeout_milliseconds:0");
}
