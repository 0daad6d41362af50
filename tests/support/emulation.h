/* For cases that need something of the kernel that qemu-user does not pass on. */
#pragma once

#include <stdlib.h>

#include "tests/support/test.h"

static inline void skip_if_emulated(const char *reason)
{
    if (getenv("LAZYCACHE_EMULATED"))
        test_skip(reason);
}
