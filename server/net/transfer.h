/* Reads or writes many sockets at once: in one system call through io_uring, where that is allowed.
 */
#pragma once

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

enum {
    MAX_TRANSFERS = 16,
    LARGEST_TRANSFER = 1 << 30
};

enum transfer_direction {
    TRANSFER_IN,
    TRANSFER_OUT
};

struct transfer {
    int socket;
    char *data;
    size_t length;
    ssize_t result; /* the bytes moved, or an errno negated */
};

static inline struct transfer transfer_of(int socket, char *data, size_t length)
{
    return (struct transfer){socket, data, length < LARGEST_TRANSFER ? length : LARGEST_TRANSFER,
                             0};
}

static inline bool transfer_may_be_retried(ssize_t result)
{
    return result == -EAGAIN || result == -EINTR;
}

/* Returns whether this thread got a ring. Without one, each transfer is a system call. */
bool transfer_attach_thread(void);
void transfer_detach_thread(void);

/* Never waits. */
void transfer_all(enum transfer_direction direction, struct transfer *transfers, size_t count);
