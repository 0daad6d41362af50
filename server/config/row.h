/* A directive's row in its table. directive.h has the macros that fill one in. */
#pragma once

#include <stdint.h>

#include "protocol/buffer.h"

struct value;
struct value_type;

enum storage {
    STORAGE_NONE,
    STORAGE_BY_NAME,
    STORAGE_PUBLISHED,
    STORAGE_ATOMIC_BOOL,
    STORAGE_ATOMIC_INT,
    STORAGE_ATOMIC_INT64,
    /* Other threads read these with no lock, so CONFIG SET cannot change them. */
    STORAGE_BOOL,
    STORAGE_INT,
    STORAGE_INT64,
    STORAGE_TEXT,
};

struct directive {
    const char *name;
    const char *default_text; /* NULL if find_default() decides */
    const struct value_type *type;
    const char *alias;
    const char *help;
    const char *redis_default; /* NULL unless it differs */
    void (*find_default)(struct buffer *text);

    int64_t min, max;           /* of a number, or of a line's count of words */
    const char *const *choices; /* ends with NULL */

    enum storage storage;
    void *address;
    void (*publish)(const struct value *value);
    const char *refusal;

    bool is_omitted_if_empty, immutable, is_protected, sensitive, hidden, is_reread;
};
