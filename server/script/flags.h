/* What a script or a function declares about itself. */
#pragma once

#include "protocol/bytes.h"

enum script_flag {
    SCRIPT_NO_WRITES = 1 << 0,
    SCRIPT_ALLOW_OOM = 1 << 1,
    SCRIPT_ALLOW_STALE = 1 << 2,
    /* The next two bits are for clusters, and have no effect. */
    SCRIPT_FLAG_COUNT = 5,
    /* It has no #! line, so only its commands show whether it writes. */
    SCRIPT_UNDECLARED = 1 << SCRIPT_FLAG_COUNT
};

/* By bit number. */
extern const char *const script_flag_names[SCRIPT_FLAG_COUNT];
/* 0 if there is none. */
unsigned script_flag_named(struct bytes name);
