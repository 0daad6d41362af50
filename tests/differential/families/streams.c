#include "tests/differential/family.h"

TERMS({"id", "<0..9> & - & <0..3>|<1..3> & - & <0..9>|<0..9>|5- & <0..9>|5- & <0..9>|<odd-id>"},
      {"odd-id", "0|0-1|+5|05-01|5-|'5- 1'|7-18446744073709551615|5--1|<id>|<id>|<id>"},
      {"new-id", "5-*|5-*|5-*|5-*|5-*|<0..6> & -*|<1..5> & - & <0..9>"},
      {"id-bound", "<id>|<id>|'(' & <id>|-|+|'(18446744073709551615-18446744073709551615'"},
      {"id-range", "- +|- +|<id-bound> +|- <id-bound>|<id-bound> <id-bound>"},
      {"entry", "a <value>|a <value>|a 1 b <value>|{<member> <value>}"},
      {"trim", "(MAXLEN [=] <0..12>|MINID [=] <id>|(MAXLEN ~ <0..9>|MINID ~ <id>) [LIMIT <0..5>])"},
      {"group", "g|g|g|h"}, {"consumer", "alice|bob|''"},
      /* Entries have been idle for a moment or for two hours, so time decides nothing. */
      {"min-idle", "0|0|-5|3600000"}, {"read-options", "[COUNT <count>] [BLOCK (0|1000)]"})

static const struct form forms[] = {
    {"XADD <stream> <new-id> <entry>", .weight = 12},
    {"XADD <stream> [NOMKSTREAM] [<trim>] <new-id> <entry>", .weight = 2},
    {.syntax =
         "XADD last 18446744073709551615- & (*|18446744073709551614|18446744073709551615) a 1"},
    /* The clock chooses no ID in a stream that is ahead of it. */
    {"XADD ahead 9999999999999- & (*|18446744073709551615) a 1 ; XADD ahead * <entry>",
     .spoiling = SPOIL_NEVER},
    {.syntax = "XTRIM <stream> <trim> [LIMIT <0..2>|<trim>|LIMIT 0]"},
    {.syntax = "XTRIM <stream> <trim>"},
    {"XDEL <stream> {<id>}", .weight = 2},
    {.syntax = "XSETID <stream> <id> [ENTRIESADDED <-1..30>] [MAXDELETEDID <id>]"},
    {.syntax = "XLEN <stream>"},
    {"XRANGE <stream> <id-range> [COUNT <count>]", .weight = 2},
    {.syntax = "XREVRANGE <stream> (+ -|<id-bound> <id-bound>) [COUNT <count>]"},
    {"XREAD <read-options> STREAMS {<stream>} ={<id>|<id>|$}", .weight = 2},

    {"XGROUP CREATE <stream> <group> (0|0|$|<id>) [MKSTREAM] [ENTRIESREAD <-1..9>]", .weight = 3},
    {.syntax = "XGROUP SETID <stream> <group> (0|$|<id>|-|+) [ENTRIESREAD <-2..9>]"},
    {.syntax =
         "XGROUP ((CREATECONSUMER|DELCONSUMER) <stream> <group> <consumer>|DESTROY <stream> h)"},
    {"XREADGROUP GROUP <group> <consumer> <read-options> STREAMS <stream> (>|>|0|<id>)",
     .weight = 5},
    {.syntax = "XREADGROUP GROUP <group> <consumer> [NOACK] STREAMS {<stream>} ={>|>|<id>}"},
    {.syntax = "XACK <stream> <group> {<id>}"},
    {.syntax = "XPENDING <stream> <group>"},
    {"XPENDING <stream> <group> [IDLE <min-idle>] <id-range> <count> [<consumer>]", SPOIL_IN_PLACE,
     &rule_stream_pending, 2},
    {"XCLAIM <stream> <group> <consumer> <min-idle> {<id>} [IDLE 7200000|TIME 1000] "
     "[RETRYCOUNT <count>] [FORCE] [JUSTID] [LASTID <id>]",
     SPOIL_IN_PLACE, .weight = 3},
    {"XAUTOCLAIM <stream> <group> <consumer> <min-idle> (-|<id-bound>) [COUNT <count>] [JUSTID]",
     SPOIL_IN_PLACE, .weight = 2},
    {"XINFO (STREAM <stream> [FULL [COUNT <count>]]|GROUPS <stream>|CONSUMERS <stream> <group>)",
     .rule = &rule_stream_info, .weight = 4},
    DUMP_AND_RESTORE("<stream>"),
};
FAMILY(forms)
