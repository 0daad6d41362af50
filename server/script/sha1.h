#pragma once

#include "protocol/bytes.h"

enum {
    SHA1_HEX_LENGTH = 40
};

struct sha1 {
    char hex[SHA1_HEX_LENGTH + 1];
};

/* For one thread at a time. */
struct sha1 sha1_of(struct bytes bytes);
