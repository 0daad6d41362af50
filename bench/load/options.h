/* The load generator's command line. options.c describes each field. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "bench/sim/read/options.h"

enum {
    /* The part of a key that varies is this many decimal digits: one machine word. */
    KEY_DIGITS = 8,
    MOST_KEYS = 100000000,
    LARGEST_VALUE = 512 << 20,
    MOST_SECONDS = 1000000
};

struct options {
    const char *host, *io;
    uint64_t port, server_pid;
    bool memcached;

    uint64_t connections, pipeline, requests, rate;
    double seconds, warmup, timeout;
    bool prefill, multiget, idle_pairs, no_spin;

    const char *workload, *read, *write, *values;
    uint64_t key_size, value_size, ttl;

    const char *trace;
    struct reader_options reader;
    uint64_t keys, first_key, key_step, seed;
    double reads, zipf;
    bool sequential;
};

/* Exits with a message if the command line is wrong. */
struct options options_parse(char **arguments);
