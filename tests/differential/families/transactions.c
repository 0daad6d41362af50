#include "tests/differential/family.h"

TERMS({"touch", "SET <key> <value>|DEL <key>|PERSIST <key>|EXPIRE <key> <seconds>|GET <key>|"
                "SREM <set> <member>|LPOP <list>|RENAME <key> <key>|SWAPDB <db> <db>|FLUSHDB"})

static const struct form forms[] = {
    {"WATCH {<key>}", .weight = 3},
    {"MULTI", .weight = 2},
    {"EXEC", .weight = 3},
    {.syntax = "DISCARD|UNWATCH"},
    {"<touch>", SPOIL_IN_PLACE, .weight = 4},
    {"WATCH <key> ; <touch> ; MULTI ; PING ; EXEC", SPOIL_NEVER, .weight = 2},
    {.syntax = "PING [<value>]|ECHO <value>|SELECT <db>"},
};
FAMILY(forms)
