/* Records in a temporary file, so that many replays can read a trace that does not fit in memory.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct spool {
    int file;
    size_t record_size;
};

/* These end the program if the disk fails them. Any number of threads may read at once. */
struct spool spool_create(size_t record_size);
void spool_write(struct spool spool, uint64_t first, const void *records, size_t count);
void spool_read(struct spool spool, uint64_t first, void *records, size_t count);
void spool_destroy(struct spool spool);
