#include "tests/differential/family.h"

TERMS({"score", "<-3..3>|<-3..3>|<0..9>|<float>"},
      {"score-bound", "<score>|<score>|'(' & <score>|-inf|+inf"},
      {"score-range", "<score-bound> <score-bound>|-inf <score-bound>|+inf <score-bound>"},
      {"lex-bound", "'[' & <member>|'(' & <member>|-|+"},
      {"lex-range", "<lex-bound> <lex-bound>|- <lex-bound>|+ <lex-bound>"},
      {"limit", "LIMIT (0|<-1..4>) <count>"}, {"operand", "<zset>|<zset>|<zset>|<set>"},
      {"combination",
       "#{<operand>} [WEIGHTS ={<-2..3>|<-2..3>|0.5|inf}] [AGGREGATE (SUM|MIN|MAX)]"})

/* Ranges by member mean something only where all scores are equal, as they are in "lex". */
static const struct form forms[] = {
    {"ZADD <zset> {<score> <member>}", .weight = 8},
    {"ZADD <zset> [NX|XX] [GT|LT] [CH] ({<score> <member>}|INCR <score> <member>)", .weight = 3},
    {.syntax = "ZADD <zset> {NX|XX|GT|LT|CH|INCR} {<score> <member>}"},
    {.syntax = "ZINCRBY <zset> <score> <member>"},
    {"(ZREM|ZMSCORE) <zset> {<member>}", .weight = 2},
    {"(ZSCORE|ZRANK|ZREVRANK) <zset> <member>", .spoiling = SPOIL_NEVER},
    {.syntax = "ZSCORE <zset> <member>|ZCARD <zset>"},
    {"(ZCOUNT|ZCOUNT|ZREMRANGEBYSCORE) <zset> <score-range>", .weight = 2},
    {.syntax = "ZREMRANGEBYRANK <zset> <index> <index>"},
    {"(ZRANGE|ZREVRANGE) <zset> <index> <index> [WITHSCORES]", .weight = 2},
    {"(ZRANGEBYSCORE|ZREVRANGEBYSCORE) <zset> <score-range> [WITHSCORES] [<limit>]", .weight = 2},
    {"(ZRANGE|ZRANGESTORE <zset>) <zset> (<index> <index>|<score-range> BYSCORE [<limit>]) [REV]",
     .weight = 2},
    {.syntax = "ZRANGE <zset> <index> <index> {BYSCORE|REV|WITHSCORES|<limit>}"},

    {"ZADD lex {0 <member>}", SPOIL_NEVER, .weight = 2},
    {.syntax = "(ZLEXCOUNT|ZLEXCOUNT|ZREMRANGEBYLEX) lex <lex-range>"},
    {.syntax = "(ZRANGEBYLEX|ZREVRANGEBYLEX) lex <lex-range> [<limit>]"},
    {"(ZRANGE|ZRANGESTORE <zset>) lex <lex-range> BYLEX [REV] [<limit>]",
     .spoiling = SPOIL_IN_PLACE},

    {"(ZUNION|ZINTER) <combination> [WITHSCORES]", .weight = 2},
    {"(ZUNIONSTORE|ZINTERSTORE) <zset> <combination>", .weight = 2},
    {.syntax = "ZDIFF #{<operand>} [WITHSCORES]|ZDIFFSTORE <zset> #{<operand>}"},
    {.syntax = "ZINTERCARD #{<operand>} [LIMIT <count>]"},

    {.syntax = "(ZPOPMIN|ZPOPMAX) <zset> [<count>]"},
    {.syntax = "(BZPOPMIN|BZPOPMAX) {<zset>} <timeout>"},
    {.syntax = "(ZMPOP|BZMPOP <timeout>) #{<zset>} (MIN|MAX) [COUNT <count>]"},
    {"ZRANDMEMBER <zset> [<-9..9> [WITHSCORES]]", SPOIL_IN_PLACE, .rule = &rule_random_scored},
    {"ZSCAN <zset> 0 <scan-options>", .rule = &rule_scan_pairs},
    DUMP_AND_RESTORE("<zset>"),
};
FAMILY(forms)
