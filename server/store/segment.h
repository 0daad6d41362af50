/* What a table knows of its keys in one stripe. Written under that stripe. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

struct segment {
    _Atomic uint32_t keys, volatile_keys;
    _Atomic uint64_t expiry_sum; /* for the mean TTL */
    _Atomic int64_t alarm;       /* nothing here expires before this */
    int64_t alarm_origin;        /* what the buckets' 32-bit alarms count from */
};
