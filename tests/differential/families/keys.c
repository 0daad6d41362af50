#include "tests/differential/family.h"

TERMS({"condition", "NX|XX|GT|LT"}, {"type", "string|hash|list|set|zset|stream|STRING|none"})

static const struct form forms[] = {
    {"SET <string> <value>|HSET <hash> {<member> <value>}|RPUSH <list> {<member>}|"
     "SADD <set> {<member>}|ZADD <zset> {<score> <member>}|XADD <stream> 1-* a b",
     .weight = 8},
    {.syntax = "(DEL|UNLINK) <key> [<key>]"},
    {.syntax = "(EXISTS|TOUCH) {<key>}"},
    {.syntax = "TYPE <key>"},
    {.syntax = "(RENAME|RENAMENX) <key> <key>"},
    {.syntax = "COPY <key> <key> [DB <db>] [REPLACE]"},
    {.syntax = "MOVE <key> <db>"},
    {.syntax = "SELECT <db>|SWAPDB <db> <db>|DBSIZE|DBSIZE|(FLUSHDB|FLUSHALL) [SYNC|ASYNC]"},
    {"KEYS <pattern>", .rule = &rule_unordered},
    {"SCAN 0 <scan-options> [TYPE <type>]", .rule = &rule_scan_keys},
    {"RANDOMKEY", .rule = &rule_random_key},

    {"EXPIRE <key> <seconds> [<condition> [<condition>]]", .spoiling = SPOIL_IN_PLACE},
    {"PEXPIRE <key> <milliseconds> [<condition>]", .spoiling = SPOIL_IN_PLACE},
    {"EXPIREAT <key> (<unix-seconds>|1) [<condition>]", .spoiling = SPOIL_IN_PLACE},
    {"PEXPIREAT <key> <unix-milliseconds> [<condition>]", .spoiling = SPOIL_IN_PLACE},
    {.syntax = "PERSIST <key>"},
    {"(TTL|EXPIRETIME) <key>", .rule = &rule_seconds},
    {"(PTTL|PEXPIRETIME) <key>", .rule = &rule_milliseconds},
    {"SET fixed a PXAT <unix-milliseconds> ; (EXPIRETIME|PEXPIRETIME) fixed",
     .spoiling = SPOIL_NEVER},

    {"OBJECT ENCODING <key>", .rule = &rule_encoding},
    {"SET fresh <value> ; OBJECT ENCODING fresh", .spoiling = SPOIL_NEVER},
    {"OBJECT (REFCOUNT|IDLETIME|FREQ) <key>", .rule = &rule_same_shape},
    {"MEMORY USAGE <key> [SAMPLES <count>]", .rule = &rule_same_shape},

    {"DUMP <key>", .rule = &rule_payload, .weight = 4},
    {"RESTORE <key> (0|0|0|<milliseconds>|-1|junk) " DUMPED " [REPLACE]", SPOIL_NEVER, .weight = 3},
    {"RESTORE <key> 0 (" DUMPED "|" DUMPED
     "|<value>) [REPLACE] {IDLETIME <integer>|FREQ <integer>}",
     .spoiling = SPOIL_NEVER},
    {"(RESTORE|RESTORE-ASKING) <key> (0|1|<unix-milliseconds>) " DUMPED " ABSTTL [REPLACE]",
     .spoiling = SPOIL_NEVER},
};
FAMILY(forms)
