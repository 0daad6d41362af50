#include "protocol/buffer.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    SMALLEST_CAPACITY = 64
};

bool buffer_grow(struct buffer *buffer, size_t extra)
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

    char *data = extra < SIZE_MAX / 4 ? realloc(buffer->data, capacity) : NULL;
    if (!data) {
        buffer->failed = true;
        return false;
    }
    buffer->data = data;
    buffer->capacity = capacity;
    return true;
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
