/* Every way in which a reply may differ from Redis's. Errors never may. */
#pragma once

#include "tests/differential/trial.h"

/* The elements, or the pairs, in any order. */
extern const struct rule rule_unordered, rule_unordered_pairs;
/* For what describes the server itself. */
extern const struct rule rule_same_shape;

/* A time, which may be off by as long as the sequence has taken. */
extern const struct rule rule_seconds, rule_milliseconds;
/*
 * The same for the times in these replies, and any number of nodes in a stream's index. Redis 7.0
 * does not say when a consumer was last active.
 */
extern const struct rule rule_stream_pending, rule_stream_info;

/*
 * A string's encoding tells its history in Redis, and only its value here. Redis also unpacks a
 * sorted set to SORT it, so only this one is ever sorted.
 */
#define SORTED_ZSET "scored"
extern const struct rule rule_encoding;

/* As many picks as Redis made, of what is there, and repeated only if the count is negative. */
extern const struct rule rule_random_key, rule_random_member, rule_random_field, rule_random_scored;
/* The same for SPOP, after which both sets are made equal again. */
extern const struct rule rule_random_pop;

/* From cursor 0, a whole scan gives the same elements. From any other, it gives any. */
extern const struct rule rule_scan_keys, rule_scan_members, rule_scan_pairs;

/* Any bytes, which the other server is given in place of DUMPED. */
extern const struct rule rule_payload;
