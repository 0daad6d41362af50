/* Where a snapshot waits until all of it has come: a nameless file, or memory if that fails. */
#pragma once

#include "protocol/bytes.h"

struct spool {
    int file; /* or -1 */
    char *pages;
    size_t length, capacity; /* the second is that of the pages */
};

struct spool spool_open(void);
/* These two set errno if they fail. Nothing may be added after the second. */
bool spool_add(struct spool *spool, struct bytes bytes);
bool spool_map(struct spool *spool, struct bytes *contents);
void spool_close(struct spool *spool);
