#include "tests/differential/family.h"

static const struct form forms[] = {
    {"(HSET|HSET|HMSET) <hash> {<member> <value>}", .weight = 4},
    {.syntax = "HSETNX <hash> <member> <value>"},
    {"(HGET|HEXISTS|HSTRLEN) <hash> <member>", .weight = 2},
    {"(HMGET|HDEL) <hash> {<member>}", .weight = 3},
    {.syntax = "HLEN <hash>"},
    {.syntax = "HINCRBY <hash> <member> <integer>"},
    {.syntax = "HINCRBYFLOAT <hash> <member> <float>"},
    {"(HKEYS|HVALS) <hash>", .rule = &rule_unordered},
    {"HGETALL <hash>", .rule = &rule_unordered_pairs},
    /* A small hash keeps the order of insertion. */
    {"HSET small {(a|b|c) <0..9>} ; HDEL small (a|b|c) ; HGETALL small", .spoiling = SPOIL_NEVER},
    {"HRANDFIELD <hash> [<-9..9> [WITHVALUES]]", SPOIL_IN_PLACE, .rule = &rule_random_field},
    {"HSCAN <hash> 0 <scan-options>", .rule = &rule_scan_pairs},
    DUMP_AND_RESTORE("<hash>"),
};
FAMILY(forms)
