/* Concurrent clients see what they could have seen of a server with one thread. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/linearizability/checker.h"
#include "tests/linearizability/disturbance.h"
#include "tests/linearizability/recorder.h"

#define FLAGS "--threads 3 --policy-shards 2 --enable-debug-command yes "

enum {
    HISTORIES = 15,
    /* To wait for what needs two threads to meet, however they are scheduled. */
    MOST_HISTORIES = 5000
};

/* The runner shows only a failed case's output, so a long run's figures go to a file. */
static void log_figures(const char *name, uint64_t histories, uint64_t disturbances)
{
    if (!getenv("LAZYCACHE_HISTORY_SECONDS"))
        return;
    FILE *log = fopen(test_program_path("histories.log"), "ae");
    CHECK(log);
    fprintf(log, "%s: %" PRIu64 " operations, %" PRIu64 " disturbances\n", name,
            histories * HISTORY_CLIENTS * MAX_OPERATIONS, disturbances);
    CHECK_INT(fclose(log), 0);
}

static void check_histories(const char *name, disturbance *round, enum durability durability)
{
    bool is_loss_due = durability == KEYS_MAY_VANISH;
    struct server *server = server_start(is_loss_due ? FLAGS "--maxkeys 8" : FLAGS);
    recorder_connect(server);
    disturbance_start(server, round);

    uint64_t seed = 0;
    for (; disturbance_goes_on(seed, is_loss_due ? MOST_HISTORIES : HISTORIES); seed++) {
        const struct history *history = recorder_run(seed);
        const char *violation = checker_find_violation(history, durability);
        if (violation)
            FAIL("with seed %" PRIu64 ": %s", seed, violation);
        is_loss_due = is_loss_due && !checker_find_violation(history, KEYS_STAY);
    }
    log_figures(name, seed, disturbance_stop());
    CHECK(!is_loss_due);
}

#define DURING(name, durability) \
    TEST_CASE(during_##name, check_histories, #name, disturb_with_##name, durability)
DURING(resizes, KEYS_STAY)
DURING(moves, KEYS_STAY)
DURING(policy_switches, KEYS_STAY)
DURING(swaps, KEYS_STAY)
DURING(evictions, KEYS_MAY_VANISH)

TEST(during_moves_of_compressed_strings)
{
    servers_compress_all();
    check_histories("moves of compressed strings", disturb_with_moves, KEYS_STAY);
}

TEST(a_server_that_never_validates_its_reads_is_caught)
{
    recorder_connect(server_start_program("lazycache-unvalidated", FLAGS));
    uint64_t histories = 1;
    while (!checker_find_violation(recorder_run(histories), KEYS_STAY))
        CHECK(++histories < MOST_HISTORIES);
    log_figures("unvalidated", histories, 0);
}
