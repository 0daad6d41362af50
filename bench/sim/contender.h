/* A policy to simulate: one of the server's, or one that knows the future. */
#pragma once

#include "bench/sim/offline.h"

struct contender {
    char name[POLICY_NAME_SIZE];
    const struct offline_policy *offline; /* or NULL */
    struct policy_spec spec;              /* an offline policy uses only its value */
};

/* Ends the program, listing the choices, on a bad name or value. */
struct contender contender_parse(const char *text);
/* Lists them all at their default values, from index 0 until it returns false. */
bool contender_at(size_t index, struct contender *contender);

bool contender_reads_future(const struct contender *contender);
uint64_t contender_passes(const struct contender *contender);
struct outcome contender_replay(const struct contender *contender, const struct trace *trace,
                                struct capacity capacity);
