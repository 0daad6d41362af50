/*
 * Decides when a worker hands connections to another, and which. It knows only numbers: a load is
 * the fraction of a period that a worker spent serving, or spent on one connection.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum {
    BALANCE_PERIOD_MICROSECONDS = 200 * 1000,
    BALANCE_MOST_MOVES = 64
};

struct balance_candidate {
    void *connection;
    double load;
};

enum balance_step {
    BALANCE_REST,
    BALANCE_MEASURE, /* start each connection's count afresh */
    BALANCE_SHED     /* offer the connections to balance_choose() */
};

struct balance;

struct balance *balance_create(size_t worker_count);
void balance_destroy(struct balance *balance);

/* For each worker, once a period. `now` is in monotonic microseconds. */
enum balance_step balance_report(struct balance *balance, size_t worker, double load, int64_t now);
/* Puts those that should go to the worker `*target` first, and returns how many they are. */
size_t balance_choose(struct balance *balance, size_t worker, struct balance_candidate *candidates,
                      size_t count, size_t *target);
