/*
 * Decides whether a history is linearizable: whether each operation can be given one moment between
 * its request and its reply, such that a single-threaded server would have given the same replies.
 */
#pragma once

#include "tests/linearizability/history.h"

enum durability {
    KEYS_STAY,
    KEYS_MAY_VANISH /* between operations, never during one */
};

/* NULL if it is. Otherwise describes the furthest point that any order reaches. */
const char *checker_find_violation(const struct history *history, enum durability durability);
