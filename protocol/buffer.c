#include "protocol/buffer.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    SMALLEST_CAPACITY = 64,
    LARGEST_CACHED = 32 * 1024, /* of the free blocks that the allocator keeps for each thread */
    LARGE_LENGTH = 1024 * 1024,
    MOVING_STEP = 256 * 1024
};

/* Gives the system the whole pages in a range whose contents are no longer needed. */
static void return_pages(char *start, size_t length)
{
    size_t page = (size_t)sysconf(_SC_PAGESIZE), skipped = -(uintptr_t)start % page;
    /* If it fails, they only stay resident. */
    if (length >= skipped + page)
        madvise(start + skipped, (length - skipped) / page * page, MADV_DONTNEED);
}

/* With realloc(), both copies would be resident at once, and the old one for a while after. */
static char *move_in_steps(const struct buffer *buffer, size_t capacity)
{
    char *moved = malloc(capacity);
    if (!moved)
        return NULL;
    for (size_t done = 0, step; done < buffer->length; done += step) {
        char *from = buffer->data + done;
        step = MOVING_STEP - (uintptr_t)from % MOVING_STEP;
        step = step < buffer->length - done ? step : buffer->length - done;
        memcpy(moved + done, from, step);
        return_pages(from, step);
    }
    free(buffer->data);
    return moved;
}

/*
 * realloc() may grow a block where it is. It is then freed into the thread's cache for a size that
 * nothing takes from, and megabytes pile up there.
 */
static char *move_at_once(const struct buffer *buffer, size_t capacity)
{
    char *moved = malloc(capacity);
    if (!moved)
        return NULL;
    if (buffer->length)
        memcpy(moved, buffer->data, buffer->length);
    free(buffer->data);
    return moved;
}

static bool grow(struct buffer *buffer, size_t extra, bool may_move_in_steps)
{
    if (buffer->limit && (extra > buffer->limit || buffer->length + extra > buffer->limit)) {
        buffer->failed = buffer->is_full = true;
        return false;
    }
    /* The spare byte takes vsnprintf()'s NUL, and gives a reservation of nothing an address. */
    size_t capacity = buffer->length + extra + 1;
    if (capacity < buffer->capacity * 2)
        capacity = buffer->capacity * 2;
    if (capacity < SMALLEST_CAPACITY)
        capacity = SMALLEST_CAPACITY;

    bool is_large = may_move_in_steps && buffer->length >= LARGE_LENGTH;
    char *data = extra >= SIZE_MAX / 4        ? NULL
                 : capacity <= LARGEST_CACHED ? move_at_once(buffer, capacity)
                 : is_large                   ? move_in_steps(buffer, capacity)
                                              : realloc(buffer->data, capacity);
    if (!data) {
        buffer->failed = true;
        return false;
    }
    buffer->data = data;
    buffer->capacity = capacity;
    return true;
}

bool buffer_grow(struct buffer *buffer, size_t extra)
{
    return grow(buffer, extra, true);
}

char *buffer_reserve_quickly(struct buffer *buffer, size_t extra)
{
    if (buffer->capacity - buffer->length <= extra && !grow(buffer, extra, false))
        return NULL;
    return buffer->data + buffer->length;
}

void buffer_release(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}

void buffer_discard(struct buffer *buffer, size_t count)
{
    buffer->length -= count;
    if (buffer->length && count)
        memmove(buffer->data, buffer->data + count, buffer->length);
}

void buffer_return_spare_pages(struct buffer *buffer)
{
    if (buffer->data)
        return_pages(buffer->data + buffer->length, buffer->capacity - buffer->length);
}

void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments)
{
    for (size_t wanted = SMALLEST_CAPACITY; buffer_reserve(buffer, wanted);) {
        size_t room = buffer->capacity - buffer->length;
        va_list copy;
        va_copy(copy, arguments);
        int length = vsnprintf(buffer->data + buffer->length, room, format, copy);
        va_end(copy);
        if (length < 0) {
            buffer->failed = true;
            return;
        }
        wanted = (size_t)length;
        if (wanted < room) {
            buffer->length += wanted;
            return;
        }
    }
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(buffer, format, arguments);
    va_end(arguments);
}
