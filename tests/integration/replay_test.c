/* The server counts what the policies' definitions say, on a trace replayed over its socket. */
#include <hiredis/hiredis.h>
#include <inttypes.h>
#include <unistd.h>

#include "bench/sim/drift.h"
#include "protocol/buffer.h"
#include "protocol/number.h"
#include "tests/support/expected.h"
#include "tests/support/server.h"

enum {
    WINDOW = 1000
};

/*
 * A GET, and a SET after a miss. SET NX with GET does just that in one command, which lets the
 * trace be pipelined. One case below takes the two round trips, to show that they count alike.
 */
static struct bytes requests_of_window(int window)
{
    static struct buffer windows[DRIFT_REQUESTS / WINDOW];
    struct drift drift = {0};
    bool are_made = windows[0].length > 0;
    for (int i = 0; !are_made && i < DRIFT_REQUESTS; i++) {
        char key[INTEGER_TEXT_SIZE];
        int length = snprintf(key, sizeof key, "%" PRIu64, drift_next(&drift));
        buffer_printf(&windows[i / WINDOW],
                      "*5\r\n$3\r\nSET\r\n$%d\r\n%s\r\n$1\r\nv\r\n$2\r\nNX\r\n$3\r\nGET\r\n",
                      length, key);
    }
    CHECK(!windows[window].failed);
    return buffer_bytes(&windows[window]);
}

static void receive_window(int socket)
{
    static const char hit[] = "$1\r\nv\r\n", miss[] = "$-1\r\n";
    char replies[WINDOW * sizeof hit];
    struct bytes unread = {replies, 0};
    for (int count = 0; count < WINDOW;) {
        if (bytes_drop_prefix(&unread, hit) || bytes_drop_prefix(&unread, miss)) {
            count++;
            continue;
        }
        CHECK(unread.length < strlen(hit));
        size_t received = (size_t)(unread.data - replies) + unread.length;
        ssize_t length = read(socket, replies + received, sizeof replies - received);
        CHECK(length > 0);
        unread.length += (size_t)length;
    }
}

/* Not through hiredis, whose allocations would take longer than the server does. */
static void replay_pipelined(struct link *link)
{
    int socket = link_context(link)->fd;
    for (int window = 0; window < DRIFT_REQUESTS / WINDOW; window++) {
        struct bytes requests = requests_of_window(window);
        raw_send(socket, requests.data, requests.length);
        receive_window(socket);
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
