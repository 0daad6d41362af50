#include "tests/differential/family.h"

/* Redis's SORT fails if an earlier command met a number out of range. Reading a score resets it. */
#define FRESH "ZADD fresh-score 1 a ; "

TERMS({"sortable", "listed|listed|gathered|gathered|" SORTED_ZSET "|" SORTED_ZSET "|w_1|nothing"},
      {"lookup", "w_*|o_*->f|o_*->none|o_*"},
      {"sort-options", "[LIMIT <-1..3> <count>] [ASC|DESC] [{GET ('#'|<lookup>|fixed)}]"})

/* A set has no order of its own, so it never goes unsorted. Nor do weights tie under ALPHA. */
static const struct form forms[] = {
    {"RPUSH listed {<0..5>}|SADD gathered {<0..5>}|ZADD " SORTED_ZSET " {<-3..3> <0..5>}",
     SPOIL_NEVER, .weight = 4},
    {"RPUSH listed <value>|LPOP listed 9|SADD gathered <value>|DEL gathered",
     .spoiling = SPOIL_NEVER},
    {"SET w_ & <0..5> (<score>|<score>|<letter>)|HSET o_ & <0..5> f <score>", .weight = 2},
    {FRESH "(SORT|SORT_RO) <sortable> [ALPHA] <sort-options> [STORE <list>]", SPOIL_IN_PLACE,
     .weight = 4},
    {FRESH "SORT <sortable> BY <lookup> <sort-options> [STORE <list>]", SPOIL_NEVER, .weight = 3},
    {FRESH "SORT (listed|" SORTED_ZSET ") BY (nosort|<lookup>) <sort-options> [STORE <list>]",
     SPOIL_IN_PLACE, .weight = 2},
    {"MSET n_a <0..9> & a n_b <0..9> & b n_c <0..9> & c ; SADD named a b c ; "
     "SORT named BY n_* ALPHA <sort-options>",
     .spoiling = SPOIL_NEVER},
};
FAMILY(forms)
