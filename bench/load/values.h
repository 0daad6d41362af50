/* Values from a file, one to a line. The keys take them in turn, so each key always has the same.
 */
#pragma once

#include <stdint.h>

#include "protocol/buffer.h"

struct values {
    struct buffer text;
    struct bytes *lines;
    size_t count;
};

/* With a NULL path there are none. Exits if the file cannot be read, or is empty. */
struct values values_read(const char *path);
void values_release(struct values *values);
/* `digits` are a key's, as a tape has them. */
struct bytes values_for_key(const struct values *values, uint64_t digits);
