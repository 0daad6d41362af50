/* A growing run of bytes. A zeroed buffer is empty. */
#pragma once

#include <stdarg.h>

#include "protocol/bytes.h"

/* Once an allocation fails, `failed` stays set, so a writer may check once, at the end. */
struct buffer {
    char *data;
    size_t length;
    size_t capacity;
    size_t limit; /* growing past this length fails, and sets `is_full`; 0 for none */
    bool failed, is_full;
};

bool buffer_grow(struct buffer *buffer, size_t extra);
void buffer_release(struct buffer *buffer);
/* Drops the first `count` bytes. */
void buffer_discard(struct buffer *buffer, size_t count);
/* Keeps the capacity, but what is past the length stops being resident. */
void buffer_return_spare_pages(struct buffer *buffer);
void buffer_printf(struct buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));

/* Makes room for `extra` more bytes and returns where they go, or NULL. The length is unchanged. */
static inline char *buffer_reserve(struct buffer *buffer, size_t extra)
{
    if (buffer->capacity - buffer->length <= extra && !buffer_grow(buffer, extra))
        return NULL;
    return buffer->data + buffer->length;
}

/* The same. A large buffer is then seldom copied, but if it is, both copies are resident. */
char *buffer_reserve_quickly(struct buffer *buffer, size_t extra);

static inline void buffer_append(struct buffer *buffer, struct bytes bytes)
{
    char *end = bytes.length ? buffer_reserve(buffer, bytes.length) : NULL;
    if (end) {
        memcpy(end, bytes.data, bytes.length);
        buffer->length += bytes.length;
    }
}

static inline struct bytes buffer_bytes(const struct buffer *buffer)
{
    return (struct bytes){buffer->data ? buffer->data : "", buffer->length};
}
