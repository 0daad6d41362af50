/* A log of bytes in a chain of blocks, which many readers share. The caller locks it. */
#pragma once

#include "protocol/bytes.h"

struct block;

struct blocks {
    struct block *oldest, *newest;
    size_t length, count;
};

/* It pins its block, and so all later ones. What is in them already never changes. */
struct blocks_reader {
    struct block *block;
    size_t index;
};

/* Returns false if memory ran out, perhaps halfway. */
bool blocks_append(struct blocks *blocks, struct bytes bytes);
/* Frees the oldest blocks that no reader pins, as long as `kept` bytes are left. */
void blocks_trim(struct blocks *blocks, size_t kept);
size_t blocks_memory(const struct blocks *blocks);

/* Starts `behind` bytes from the end, which must be there. Returns false if memory ran out. */
bool blocks_open(struct blocks *blocks, struct blocks_reader *reader, size_t behind);
/* The next bytes, or none at the end. They last until the reader's next call, even with no lock. */
struct bytes blocks_read(struct blocks_reader *reader);
void blocks_close(struct blocks_reader *reader);
