/*
 * A run of small records that grows at its back and shrinks at either end. It is kept in chunks, so
 * no step copies the records. All records of a deque have one size, a power of two. Zeroed is
 * empty.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
    DEQUE_CHUNK_SIZE = 1024
};

struct deque {
    char **chunks;     /* a ring, indexed by position / DEQUE_CHUNK_SIZE */
    size_t slots;      /* a power of two */
    size_t front, end; /* positions in bytes */
    size_t memory;
};

static inline size_t deque_count(const struct deque *deque, size_t size)
{
    return (deque->end - deque->front) / size;
}

static inline void *deque_at(const struct deque *deque, size_t index, size_t size)
{
    size_t position = deque->front + index * size;
    char *chunk = deque->chunks[position / DEQUE_CHUNK_SIZE & (deque->slots - 1)];
    return chunk + position % DEQUE_CHUNK_SIZE;
}

/* Returns the new record, not yet initialized, or NULL if memory ran out. */
void *deque_push(struct deque *deque, size_t size);
void deque_pop_front(struct deque *deque, size_t size);
void deque_pop_back(struct deque *deque, size_t size);
void deque_clear(struct deque *deque);
