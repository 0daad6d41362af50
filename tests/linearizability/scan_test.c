/* SCAN returns, exactly once, every key that is there from its first call to its last. */
#include <stdlib.h>

#include "tests/linearizability/disturbance.h"
#include "tests/support/fill.h"

enum {
    STEADY_KEYS = 300,
    SCANS = 20
};

static void scan_once(struct link *link, int keys, int count)
{
    int sightings[STEADY_KEYS] = {0};
    unsigned long cursor = 0;
    do {
        const char *reply = ask(link, "SCAN %lu MATCH steady* COUNT %d", cursor, count);
        CHECK(reply[0] == '[');
        cursor = strtoul(reply + 1, NULL, 10);
        while ((reply = strstr(reply, "steady"))) {
            reply += strlen("steady");
            long index = strtol(reply, NULL, 10);
            CHECK(index >= 0 && index < keys);
            sightings[index]++;
        }
    } while (cursor != 0);
    for (int i = 0; i < keys; i++)
        CHECK_INT(sightings[i], 1);
}

static void check_scans(disturbance *round, int keys, uint64_t scans)
{
    struct server *server = server_start("--enable-debug-command yes");
    struct link *link = link_open(server);
    fill_keys(link, "steady", 0, keys, 10, "");
    disturbance_start(server, round);
    uint64_t seed = 1;
    for (uint64_t done = 0; disturbance_goes_on(done, scans); done++)
        scan_once(link, keys, 1 + (int)(test_random(&seed) % 100));
    disturbance_stop();
}

/* The key is never absent to any client, though its segment of the table is empty for a while. */
static void delete_and_recreate(struct link *link)
{
    EXPECT(link,
           "EVAL \"redis.call('DEL', KEYS[1]) for pause = 1, 20000 do end "
           "return redis.call('SET', KEYS[1], 1)\" 1 steady0",
           "OK");
}

TEST_CASE(during_resizes, check_scans, disturb_with_resizes, STEADY_KEYS, SCANS)
TEST_CASE(during_moves, check_scans, disturb_with_moves, STEADY_KEYS, SCANS)
TEST_CASE(during_swaps, check_scans, disturb_with_swaps, STEADY_KEYS, SCANS)
TEST_CASE(while_a_script_recreates_the_key, check_scans, delete_and_recreate, 1, 50 * SCANS)
