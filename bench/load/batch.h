/* Turns the next stretch of the tape into one connection's batch of requests. */
#pragma once

#include "bench/load/scanner.h"
#include "bench/load/tape.h"
#include "bench/load/workload.h"

struct batcher {
    const struct options *options;
    const struct workload *workload;
    struct tape tape;
    uint64_t reads, writes; /* So far. Each key of a multi-key get is a read. */
    /* The keys that the last batch read, in a replay or a multi-key get. */
    uint64_t *read_keys;
    size_t read_count;
    size_t first_read; /* Where on the tape a replay's last batch began. */
};

struct batcher batcher_create(const struct options *options, const struct workload *workload);
void batcher_release(struct batcher *batcher);
/* Appends a batch and tells the scanner what to expect. Returns false if there is none left. */
bool batcher_next(struct batcher *batcher, struct buffer *output, struct scanner *scanner);
