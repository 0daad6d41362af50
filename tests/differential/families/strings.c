#include "tests/differential/family.h"

TERMS({"expiry", "EX <seconds>|PX <milliseconds>|EXAT <unix-seconds>|PXAT <unix-milliseconds>"},
      {"prose", "(ab|ba|abc|'') & (cd|dc|c|x) & (ef|fe|e) & (abab|b|'') & <member>"})

static const struct form forms[] = {
    {"SET <string> <value> [NX|XX] [GET] [KEEPTTL]", .weight = 3},
    {"SET <string> <value> {NX|XX|GET|KEEPTTL|<expiry>}", .spoiling = SPOIL_IN_PLACE},
    {"SET <string> <value> <expiry> [GET]", .spoiling = SPOIL_IN_PLACE},
    {"SET past <value> (EXAT|PXAT) 1 ; GET past", .spoiling = SPOIL_NEVER},
    {"SETEX <string> <seconds> <value>", .spoiling = SPOIL_IN_PLACE},
    {"PSETEX <string> <milliseconds> <value>", .spoiling = SPOIL_IN_PLACE},
    {"GETEX <string> [<expiry>|PERSIST|EXAT 1|<expiry> PERSIST]", .spoiling = SPOIL_IN_PLACE},
    {.syntax = "(SETNX|GETSET|APPEND) <string> <value>"},
    {"(GET|GET|GETDEL|STRLEN) <string>", .weight = 2},
    {.syntax = "MGET {<string>}"},
    {.syntax = "(MSET|MSETNX) {<string> <value>}"},
    {.syntax = "(INCR|DECR) <string>"},
    {.syntax = "(INCRBY|DECRBY) <string> <integer>"},
    {.syntax = "INCRBYFLOAT <string> <float>"},
    {.syntax = "(GETRANGE|SUBSTR) <string> <index> <index>"},
    {.syntax = "SETRANGE <string> (<0..9>|<0..300>|1048576) <value>"},
    {.syntax = "MSET s1 <prose> s2 <prose>"},
    {.syntax = "LCS <string> <string> [LEN|IDX|IDX] [MINMATCHLEN <count>] [WITHMATCHLEN]"},
};
FAMILY(forms)
