/* Whole commands that differ between hashes, sets and sorted sets only in the type of argv[1]. */
#pragma once

#include "server/commands/collections/lookup.h"

/* SCARD and ZCARD. */
void members_count(const struct call *call, const struct object_type *type);
/* SISMEMBER. */
void members_test(const struct call *call, const struct object_type *type);
/* SREM and ZREM. */
void members_remove(const struct call *call, const struct object_type *type);
/* HSCAN, SSCAN and ZSCAN. */
void members_scan(const struct call *call, const struct object_type *type);
/* HRANDFIELD, SRANDMEMBER and ZRANDMEMBER. */
void members_random(const struct call *call, const struct object_type *type);
