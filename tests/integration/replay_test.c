/* The server counts what the policies' definitions say, on a trace replayed over its socket. */
#include <hiredis/hiredis.h>
#include <inttypes.h>

#include "bench/sim/drift.h"
#include "tests/support/expected.h"
#include "tests/support/server.h"

enum {
    WINDOW = 1000
};

/*
 * A GET, and a SET after a miss. SET NX with GET does just that in one command, which lets the
 * trace be pipelined. One case below takes the two round trips, to show that they count alike.
 */
static void replay_pipelined(struct link *link)
{
    struct drift drift = {0};
    for (int done = 0; done < DRIFT_REQUESTS; done += WINDOW) {
        for (int i = 0; i < WINDOW; i++)
            CHECK_INT(redisAppendCommand(link_context(link), "SET %" PRIu64 " v NX GET",
                                         drift_next(&drift)),
                      REDIS_OK);
        for (int i = 0; i < WINDOW; i++)
            CHECK(link_receive(link)[0] != '-');
    }
}

static void replay_in_round_trips(struct link *link)
{
    struct drift drift = {0};
    for (int i = 0; i < DRIFT_REQUESTS; i++) {
        uint64_t key = drift_next(&drift);
        if (strcmp(ask(link, "GET %" PRIu64, key), "(nil)") == 0)
            CHECK_TEXT(ask(link, "SET %" PRIu64 " v", key), "OK");
    }
}

static void check_row(const struct expected_counts *row, void (*replay)(struct link *))
{
    /* Shadowing so small a cache would take most of the time, so only the slow case has it on. */
    struct server *server = server_start(
        test_format("--maxkeys %zu --policy-shards 1 --eviction-policy %s --advisor %s",
                    row->capacity, row->policy, replay == replay_pipelined ? "no" : "yes"));
    struct link *link = link_open(server);
    replay(link);
    int64_t misses = info_integer(link, "keyspace_misses");
    expected_check(row, IN_SERVER, (uint64_t)misses, (uint64_t)info_integer(link, "promotions"));
    CHECK_INT(info_integer(link, "keyspace_hits"), DRIFT_REQUESTS - misses);
    CHECK_INT(info_integer(link, "insertions"), misses);
    CHECK_INT(info_integer(link, "evicted_keys"), misses - ask_integer(link, "DBSIZE"));
    server_stop(server);
}

static void check_rows(size_t capacity, const char *policy, void (*replay)(struct link *))
{
    int checked = 0;
    for (const struct expected_counts *row = expected_on_drift; row->policy; row++) {
        if (row->capacity == capacity && !expected_is_offline(row) &&
            (!policy || strcmp(policy, row->policy) == 0)) {
            check_row(row, replay);
            checked++;
        }
    }
    CHECK(checked > 0);
}

TEST_CASE(every_policy_at_500_keys, check_rows, 500, NULL, replay_pipelined)
TEST_CASE(every_policy_at_4000_keys, check_rows, 4000, NULL, replay_pipelined)
TEST_CASE(d_fr_with_get_then_set, check_rows, 4000, "d-fr:0.05", replay_in_round_trips)
