#include <math.h>

#include "server/net/balance.h"
#include "tests/support/test.h"

enum {
    WORKERS = 4,
    MAX_CONNECTIONS = 400
};

/* A model of the workers, whose connections each take a steady part of the time. */
static struct balance *balance;
static struct model_connection {
    double load;
    size_t worker;
} connections[MAX_CONNECTIONS];
static size_t connection_count;
static bool is_stuck[WORKERS];
static int64_t now;

static void add(size_t worker, size_t count, double load)
{
    while (count-- > 0)
        connections[connection_count++] = (struct model_connection){load, worker};
}

static double load_of(size_t worker)
{
    double load = 0;
    for (size_t i = 0; i < connection_count; i++)
        load += connections[i].worker == worker ? connections[i].load : 0;
    return load;
}

static size_t shed(size_t worker)
{
    struct balance_candidate candidates[MAX_CONNECTIONS];
    size_t count = 0, target;
    for (size_t i = 0; i < connection_count; i++)
        if (connections[i].worker == worker)
            candidates[count++] = (struct balance_candidate){&connections[i], connections[i].load};
    size_t chosen = balance_choose(balance, worker, candidates, count, &target);
    for (size_t i = 0; i < chosen; i++)
        ((struct model_connection *)candidates[i].connection)->worker = target;
    return chosen;
}

/* Returns how many moves were made. */
static size_t run_periods(int periods)
{
    size_t moves = 0;
    balance = balance ? balance : balance_create(WORKERS);
    while (periods-- > 0) {
        now += BALANCE_PERIOD_MICROSECONDS;
        for (size_t worker = 0; worker < WORKERS; worker++)
            if (!is_stuck[worker] &&
                balance_report(balance, worker, load_of(worker), now) == BALANCE_SHED)
                moves += shed(worker);
    }
    return moves;
}

static void check_evens_out(size_t busy_per_worker)
{
    for (size_t worker = 0; worker < WORKERS; worker++)
        add(worker, busy_per_worker, worker % 2 ? 0 : 1.0 / (double)busy_per_worker);
    CHECK_BETWEEN(run_periods(8), 0.8 * (double)busy_per_worker, 1.5 * (double)busy_per_worker);
    for (size_t worker = 0; worker < WORKERS; worker++)
        CHECK_BETWEEN(load_of(worker), 0.4, 0.6);
    CHECK_INT(run_periods(100), 0);
}
TEST_CASE(two_busy_connections_part, check_evens_out, 2)
TEST_CASE(many_busy_connections_move_together, check_evens_out, 100)

TEST(the_only_busy_connection_stays_and_so_do_its_quiet_neighbours)
{
    add(0, 1, 0.95);
    add(0, 3, 0.01);
    add(0, 50, 0);
    CHECK_INT(run_periods(100), 0);
}

TEST(the_connection_that_best_closes_the_gap_moves)
{
    for (size_t worker = 1; worker < WORKERS; worker++)
        add(worker, 1, 0.5);
    add(0, 1, 0.4);
    add(0, 1, 0.35);
    add(0, 1, 0.25);
    CHECK_INT(run_periods(100), 1);
    CHECK_BETWEEN(load_of(0), 0.74, 0.76);
}

TEST(a_small_or_brief_gap_moves_nothing)
{
    add(0, 2, 0.03);
    for (int i = 0; i < 20; i++) {
        CHECK_INT(run_periods(1), 0);
        connections[0].load = connections[1].load = i % 2 ? 0.03 : 0.5;
    }
}

TEST(after_a_move_a_gap_must_last_longer)
{
    add(0, 4, 0.25);
    for (size_t worker = 2; worker < WORKERS; worker++)
        add(worker, 1, 0.5);
    CHECK_INT(run_periods(3), 2);
    for (size_t i = 0; i < 4; i++)
        connections[i].load = connections[i].worker == 1 ? 0.5 : 0;
    CHECK_INT(run_periods(4), 0);
    CHECK_INT(run_periods(4), 1);
}

TEST(a_worker_that_has_stopped_reporting_is_given_nothing)
{
    run_periods(1);
    is_stuck[1] = is_stuck[2] = true;
    add(0, 4, 0.25);
    CHECK_INT(run_periods(20), 2);
    CHECK_BETWEEN(load_of(3), 0.49, 0.51);
}

TEST(any_steady_load_settles)
{
    uint64_t seed = 1;
    for (int round = 0; round < 200; round++) {
        connection_count = 0;
        for (uint64_t left = test_random(&seed) % 30; left > 0; left--)
            add(test_random(&seed) % WORKERS, 1, pow((double)(test_random(&seed) % 100) / 100, 4));
        run_periods(100);
        CHECK_INT(run_periods(10), 0);
    }
}
