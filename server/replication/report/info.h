/* Replication's fields in INFO, and what ROLE and MEMORY STATS share with them. */
#pragma once

#include <stddef.h>

struct replication_memory {
    size_t backlog;
    size_t replicas; /* what they have yet to be sent of the stream, beyond that */
};

struct replication_memory replication_memory(void);
