#include "tests/differential/family.h"

static const struct form forms[] = {
    {"SADD <set> ({<member>}|{<0..9>|<0..9>|<wide>})", .weight = 6},
    {"(SREM|SMISMEMBER) <set> {<member>}", .weight = 2},
    {.syntax = "SISMEMBER <set> <member>"},
    {.syntax = "SCARD <set>"},
    {.syntax = "SMOVE <set> <set> <member>"},
    {"SMEMBERS <set>", .rule = &rule_unordered},
    {"(SINTER|SUNION|SDIFF) {<set>}", .rule = &rule_unordered, .weight = 2},
    {"(SINTERSTORE|SUNIONSTORE|SDIFFSTORE) <set> {<set>}", .weight = 2},
    {.syntax = "SINTERCARD #{<set>} [LIMIT <count>]"},
    {"SRANDMEMBER <set> [<-9..9>]", SPOIL_IN_PLACE, .rule = &rule_random_member},
    {"SPOP <set> [<-1..6>]", SPOIL_IN_PLACE, .rule = &rule_random_pop},
    {"SSCAN <set> 0 <scan-options>", .rule = &rule_scan_members},
    DUMP_AND_RESTORE("<set>"),
};
FAMILY(forms)
