#pragma once

#include <stddef.h>
#include <stdint.h>

/* Fast, per thread, and not for secrets. */
uint64_t random_next(void);
/* Uniform from 0 to bound - 1. */
uint64_t random_below(uint64_t bound);

/* From the kernel. */
void random_secure_fill(void *bytes, size_t length);

enum {
    RANDOM_ID_LENGTH = 40
};

/* Hex digits that name a process, a node or a history, and that nothing else has. */
void random_id(char id[RANDOM_ID_LENGTH + 1]);
