/* A run of bytes that belongs to someone else. It may hold NULs, and does not end in one. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>
#include <strings.h>

struct bytes {
    const char *data;
    size_t length;
};

/* The two arguments that "%.*s" takes. */
#define BYTES_PRINTF(bytes) (int)(bytes).length, (bytes).data

static inline struct bytes bytes_of(const char *text)
{
    return (struct bytes){text, strlen(text)};
}

static inline bool bytes_equal(struct bytes a, struct bytes b)
{
    return a.length == b.length && (a.length == 0 || memcmp(a.data, b.data, a.length) == 0);
}

/* Orders as memcmp() does, with a prefix before what it begins. */
static inline int bytes_compare(struct bytes a, struct bytes b)
{
    size_t common = a.length < b.length ? a.length : b.length;
    int order = common ? memcmp(a.data, b.data, common) : 0;
    return order ? order : (a.length > b.length) - (a.length < b.length);
}

/* Whether the bytes spell the word, in any letter case. */
static inline bool bytes_is(struct bytes bytes, const char *word)
{
    return bytes.length == strlen(word) && strncasecmp(bytes.data, word, bytes.length) == 0;
}

static inline struct bytes bytes_truncate(struct bytes bytes, size_t limit)
{
    return (struct bytes){bytes.data, bytes.length < limit ? bytes.length : limit};
}

/* All but the first `count`, which must be there. */
static inline struct bytes bytes_after(struct bytes bytes, size_t count)
{
    return (struct bytes){bytes.data + count, bytes.length - count};
}

static inline bool bytes_begin_with(struct bytes bytes, struct bytes prefix)
{
    return bytes_equal(bytes_truncate(bytes, prefix.length), prefix);
}

/* Takes the prefix off, if it is there. */
static inline bool bytes_drop_prefix(struct bytes *bytes, const char *prefix)
{
    if (!bytes_begin_with(*bytes, bytes_of(prefix)))
        return false;
    *bytes = bytes_after(*bytes, strlen(prefix));
    return true;
}
