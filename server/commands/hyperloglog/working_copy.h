/* A key's HyperLogLog, opened for change. Each call replies with an error when it returns false. */
#pragma once

#include "server/engine/call.h"
#include "server/types/hll.h"

#define ERROR_CORRUPT_HLL "INVALIDOBJ Corrupted HLL object detected"

/* A dense one is edited where it is. Any other is a copy in `space` until it is saved. */
struct working_copy {
    struct key key;
    struct item *item; /* NULL while the key is absent */
    struct hll hll;
    char space[HLL_MAX_SIZE];
};

/* find_string() and read_string(), for a string that must have a HyperLogLog's header. */
bool find_hll(const struct call *call, const struct key *key, enum access access,
              struct item **item, struct bytes *value);

/* Opens the key that the argument names. An absent one starts empty. */
bool working_copy_open(const struct call *call, size_t index, enum access access,
                       struct working_copy *copy);
/* Stores it, and announces the change. */
bool working_copy_save(const struct call *call, struct working_copy *copy, bool is_notified);
