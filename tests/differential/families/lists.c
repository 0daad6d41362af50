#include "tests/differential/family.h"

TERMS({"end", "LEFT|RIGHT"})

static const struct form forms[] = {
    {"(LPUSH|RPUSH) <list> {<member>} {<letter>}", .weight = 4},
    {.syntax = "(LPUSHX|RPUSHX) <list> {<member>}"},
    {.syntax = "(LPOP|RPOP) <list> [<count>]"},
    {.syntax = "LLEN <list>"},
    {.syntax = "LINDEX <list> <index>"},
    {.syntax = "LSET <list> <index> <member>"},
    {"(LRANGE|LRANGE|LTRIM) <list> <index> <index>", .weight = 2},
    {.syntax = "LINSERT <list> (BEFORE|AFTER) <member> <member>"},
    {.syntax = "LREM <list> <index> <member>"},
    {.syntax = "LPOS <list> <member> [COUNT <count>] [MAXLEN <count>]"},
    /* The lowest rank of all overflows in Redis. */
    {"LPOS <list> <member> RANK (<-3..3>|<-3..3>|-9223372036854775807|junk) [COUNT <count>] "
     "[MAXLEN <count>]",
     SPOIL_NEVER, .weight = 2},
    {.syntax = "RPOPLPUSH <list> <list>|LMOVE <list> <list> <end> <end>"},
    {.syntax = "(LMPOP|BLMPOP <timeout>) #{<list>} <end> [COUNT <count>]"},
    {.syntax = "(BLPOP|BRPOP) {<list>} <timeout>"},
    {.syntax = "(BRPOPLPUSH <list> <list>|BLMOVE <list> <list> <end> <end>) <timeout>"},
    DUMP_AND_RESTORE("<list>"),
};
FAMILY(forms)
