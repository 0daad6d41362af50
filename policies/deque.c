#include "policies/deque.h"

#include <stdlib.h>

enum {
    MIN_SLOTS = 4
};

static size_t first_chunk(const struct deque *deque)
{
    return deque->front / DEQUE_CHUNK_SIZE;
}

static size_t end_chunk(const struct deque *deque)
{
    return (deque->end + DEQUE_CHUNK_SIZE - 1) / DEQUE_CHUNK_SIZE;
}

static char **slot_of(const struct deque *deque, size_t chunk)
{
    return &deque->chunks[chunk & (deque->slots - 1)];
}

static bool resize_ring(struct deque *deque, size_t slots)
{
    char **chunks = calloc(slots, sizeof *chunks);
    if (!chunks)
        return false;
    for (size_t chunk = first_chunk(deque); chunk < end_chunk(deque); chunk++)
        chunks[chunk & (slots - 1)] = *slot_of(deque, chunk);
    free(deque->chunks);
    deque->memory += (slots - deque->slots) * sizeof *chunks;
    deque->chunks = chunks;
    deque->slots = slots;
    return true;
}

static bool add_chunk(struct deque *deque)
{
    bool full = end_chunk(deque) - first_chunk(deque) == deque->slots;
    if (full && !resize_ring(deque, deque->slots ? 2 * deque->slots : MIN_SLOTS))
        return false;
    char *chunk = malloc(DEQUE_CHUNK_SIZE);
    if (!chunk)
        return false;
    *slot_of(deque, end_chunk(deque)) = chunk;
    deque->memory += DEQUE_CHUNK_SIZE;
    return true;
}

/* Frees what is no longer needed now that an end has moved inwards to `position`. */
static void shrink(struct deque *deque, size_t position, size_t vacated_chunk)
{
    if (position % DEQUE_CHUNK_SIZE == 0) {
        free(*slot_of(deque, vacated_chunk));
        deque->memory -= DEQUE_CHUNK_SIZE;
        if (deque->slots > MIN_SLOTS && end_chunk(deque) - first_chunk(deque) < deque->slots / 4)
            resize_ring(deque, deque->slots / 2);
    }
    if (deque->front == deque->end)
        deque_clear(deque);
}

void *deque_push(struct deque *deque, size_t size)
{
    if (deque->end % DEQUE_CHUNK_SIZE == 0 && !add_chunk(deque))
        return NULL;
    char *record = *slot_of(deque, deque->end / DEQUE_CHUNK_SIZE) + deque->end % DEQUE_CHUNK_SIZE;
    deque->end += size;
    return record;
}

void deque_pop_front(struct deque *deque, size_t size)
{
    deque->front += size;
    shrink(deque, deque->front, first_chunk(deque) - 1);
}

void deque_pop_back(struct deque *deque, size_t size)
{
    deque->end -= size;
    shrink(deque, deque->end, end_chunk(deque));
}

void deque_clear(struct deque *deque)
{
    for (size_t chunk = first_chunk(deque); chunk < end_chunk(deque); chunk++)
        free(*slot_of(deque, chunk));
    free(deque->chunks);
    *deque = (struct deque){0};
}
