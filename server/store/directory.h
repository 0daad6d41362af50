/* Where a table keeps its segments. */
#pragma once

#include "server/store/bucket.h"

enum {
    GROUP_STRIPES = 32,
    GROUP_COUNT = STRIPE_COUNT / GROUP_STRIPES
};

/* The directory has two levels, so that a table with few keys is small and quick to go through. */
struct table {
    struct table_group {
        _Atomic uint64_t buckets[GROUP_STRIPES];
    } * _Atomic groups[GROUP_COUNT];

    /* See alarms.h. */
    _Atomic int64_t group_alarms[GROUP_COUNT], alarm;
    _Atomic size_t keys_with_part_ttls;
};

/* Needs only a read section. */
static inline struct buckets table_buckets(const struct table *table, unsigned stripe)
{
    const struct table_group *group =
        atomic_load_explicit(&table->groups[stripe / GROUP_STRIPES], memory_order_acquire);
    return buckets_unpack(
        group ? atomic_load_explicit(&group->buckets[stripe % GROUP_STRIPES], memory_order_acquire)
              : 0);
}
