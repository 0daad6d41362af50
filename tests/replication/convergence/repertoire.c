#include "tests/replication/convergence/repertoire.h"

TERMS({"soon", "<1..15>"}, {"any-key", "<key>|<key>|<string>|<list>|<set>|<zset>|<hll>"},
      {"any-expiry", "<expiry>|PX <soon>|(EXAT|PXAT) 1"},

      {"lua-effect", "'redis.pcall(\"set\",KEYS[1],redis.call(\"time\")[2]) '|"
                     "'redis.pcall(\"rpush\",\"l1\",math.random(99)) '|"
                     "'redis.pcall(\"sadd\",\"set2\",redis.pcall(\"spop\",\"set1\") or 1) '|"
                     "'redis.pcall(\"xadd\",\"x2\",\"*\",\"a\",redis.call(\"randomkey\") or 1) '|"
                     "'redis.pcall(\"pexpire\",KEYS[1],' & (<soon>|<milliseconds>) & ') '|"
                     "'redis.pcall(\"blpop\",\"l1\",0) '|'redis.call(\"publish\",\"news\",1) '|"
                     "'redis.call(\"incr\",KEYS[1]) '|'redis.call(\"select\",' & <0..2> & ') '"},
      {"lua-effects", "<lua-effect> & <lua-effect> & <lua-effect> & (''|''|'error(\"late\") ')"},

      {"queue", "queue & <1..2>"}, {"ranks", "ranks & <1..2>"},

      {"comparison", "(IFEQ|IFNE) <letter>|(IFDEQ|IFDNE) (e6c632b61e964e1f|0123456789abcdef)"},
      {"fields", "FIELDS #{<letter>|<member>}"}, {"pairs", "FIELDS #{<letter> <value>}"},
      {"set-conditions", "[NX|XX] [FNX|FXX]"},

      /* More fields come due at once than one lookup removes. */
      {"crowd", "'for i=1,600 do redis.call(\"hsetex\",KEYS[1],\"px\",ARGV[1],\"fields\",1,i,i) "
                "end'"})

static const struct form short_ttls = {"PEXPIRE <any-key> <soon>|SET <string> <value> PX <soon>",
                                       SPOIL_IN_PLACE, .weight = 2};

/* Time and chance decide these. */
static const struct form chance_forms[] = {
    {"PSETEX <string> <soon> <value>|(GETEX <string>|SET <string> <value> [GET]) <any-expiry>",
     .weight = 2},
    {.syntax = "DUMP <key> ; RESTORE <key> <soon> " DUMPED " REPLACE"},
    {"XADD <stream> [<trim>] * <entry>", .weight = 3},
    {.syntax = "XGROUP CREATE <stream> <group> 0 MKSTREAM"},
    {.syntax = "XREADGROUP GROUP <group> <consumer> [COUNT 2] [NOACK] STREAMS <stream> (>|>|0)"},
    {.syntax = "XAUTOCLAIM <stream> <group> <consumer> <0..3> - [COUNT <1..3>] [JUSTID]"},
    {"SADD <set> {<member>} {<0..99>} ; SPOP <set> [<1..9>]", .weight = 2},
    {.syntax = "GEOADD <geo> {<place> <member>} ; "
               "GEOSEARCHSTORE found <geo> FROMLONLAT 13 13 BYRADIUS 500 km COUNT 2 ANY"},
    {"MIGRATE 127.0.0.1 " MIGRATION_PORT " (<key> 0 60000 [COPY] [REPLACE]|"
     "'' 0 60000 [REPLACE] KEYS {<key>})",
     .spoiling = SPOIL_NEVER},
};

/* The families seldom give these what they need to have an effect. */
static const struct form prepared_forms[] = {
    {"XGROUP CREATE <stream> <group> 0 MKSTREAM ; XREADGROUP GROUP g <consumer> STREAMS x1 > ; "
     "XGROUP ((CREATECONSUMER|DELCONSUMER) x1 g <consumer>|DESTROY x1 <group>|SETID x1 g <id>)",
     .weight = 4},
    {"XADD x1 5-* a 1 ; XREADGROUP GROUP g <consumer> STREAMS x1 > ; ((XDEL x1|XACK x1 g) {5- & "
     "<0..9>}|XCLAIM x1 g <consumer> 0 {5- & <0..9>}|XTRIM x1 <trim>|XSETID x1 5- & <0..99>)",
     .weight = 4},
    {.syntax = "DEL x1|DEL hll3 ; PFADD hll3 <member> ; PFDEBUG TODENSE hll3"},
    {.syntax = "DEL absent ; (RENAMENX <key> absent|MSETNX absent <value>)"},
    {.syntax = "SADD set1 a b ; SMOVE set1 <set> (a|b)"},
    {.syntax = "ZADD z1 1 a 2 b ; (ZREM z1 a|ZREMRANGEBYSCORE z1 1 1)"},
    {.syntax = "DUMP <key> ; RESTORE-ASKING <key> 0 " DUMPED " REPLACE"},
};

/* Scripts with several effects. */
static const struct form script_forms[] = {
    {"EVAL <lua-effects> 1 <key>", .weight = 4},
    {"FUNCTION LOAD REPLACE '#!lua name=busy\nredis.register_function(\"work\",function(KEYS) ' & "
     "<lua-effects> & 'end)'",
     .spoiling = SPOIL_NEVER},
    {"FCALL work 1 <key>", .weight = 4},
    {.syntax = "SADD set1 {<member>}"},
};

/* Keys that are mostly empty, so that clients wait on them. */
static const struct form blocking_forms[] = {
    {"(BLPOP|BRPOP) {<queue>} 0|BLMPOP 0 #{<queue>} <end> [COUNT <1..3>]", .weight = 2},
    {.syntax =
         "BRPOPLPUSH <queue> (<queue>|<list>) 0|BLMOVE <queue> (<queue>|<list>) <end> <end> 0"},
    {"(BZPOPMIN|BZPOPMAX) {<ranks>} 0|BZMPOP 0 #{<ranks>} (MIN|MAX) [COUNT <1..3>]", .weight = 2},
    {.syntax = "XGROUP CREATE log g $ MKSTREAM ; "
               "XREADGROUP GROUP g <consumer> BLOCK 0 [COUNT 1] [NOACK] STREAMS log >"},
    {"RPUSH <queue> <member> [<member>]|ZADD <ranks> <score> <member>|XADD log MAXLEN 5 * a 1",
     .weight = 12},
    {.syntax = "RPUSH spare a b ; (RENAME spare <queue>|SORT spare ALPHA STORE <queue>)"},
    {.syntax = "(MOVE|COPY <queue>) <queue> [DB] <0..2>|SWAPDB <0..2> <0..2>"},
    {"DEL queue1 queue2 ranks1 ranks2 [log]", .weight = 2},
};

/* Redis 7.0 lacks these, or does not replicate them well. None leaves a field with a TTL. */
static const struct form newer_forms[] = {
    /* Where scores differ, a range by member depends on how the server searches. */
    {"ZADD <zset> {<score> <member>} ; (ZREMRANGEBYLEX <zset> <lex-range>|ZRANGESTORE <zset> "
     "<zset> <lex-range> BYLEX [REV] [<limit>])",
     .weight = 2},
    /* Members that tie stay in the order of the server's own table. */
    {.syntax = "SADD <set> {<member>} ; SORT <set> BY nothing_* ALPHA [LIMIT 0 2] STORE <list>"},
    {"SET <string> <letter> [<comparison>] [GET] [<any-expiry>|KEEPTTL]", .weight = 3},
    {"DELEX <string> [<comparison>]|DELIFEQ <string> <letter>", .weight = 2},
    {.syntax = "MSETEX #{<string> <value>} [NX|XX] [<any-expiry>|KEEPTTL]"},
    {"INCREX (<string>|counter) [BYINT <integer>|BYFLOAT <float>] [LBOUND <-9..0>] [UBOUND <0..9>] "
     "[SATURATE] [<any-expiry> [ENX]|PERSIST]",
     .weight = 3},
    {"HSETEX <hash> [<set-conditions>] [KEEPTTL|PXAT 1] <pairs>", SPOIL_IN_PLACE, .weight = 3},
    {.syntax = "HGETDEL <hash> <fields>"},
    {"HGETEX <hash> [PERSIST|EX 0|PXAT 1] <fields>", .spoiling = SPOIL_IN_PLACE},
    {"((HEXPIRE|HPEXPIRE) <hash> 0|(HEXPIREAT|HPEXPIREAT) <hash> 1) [<condition>] <fields>",
     .spoiling = SPOIL_IN_PLACE},
};

static const struct form field_ttl_forms[] = {
    {"HSETEX <hash> [<set-conditions>] [<any-expiry>|PX <soon>|KEEPTTL] <pairs>", .weight = 40},
    {"HGETEX <hash> (<any-expiry>|PERSIST) <fields>", .weight = 20},
    {"(HEXPIRE <hash> <seconds>|HPEXPIRE <hash> (<soon>|<milliseconds>)|HEXPIREAT <hash> "
     "<unix-seconds>|HPEXPIREAT <hash> <unix-milliseconds>) [<condition>] <fields>",
     .weight = 40},
    {"(HPERSIST|HGETDEL) <hash> <fields>", .weight = 20},
    {"(HSET|HSETNX|HINCRBY|HINCRBYFLOAT) <hash> (<letter>|<1..600>) <-9..9>", .weight = 30},
    {"HDEL <hash> {<letter>|<1..600>}|HLEN <hash>", .weight = 10},
    {"(RENAME|COPY) <hash> <hash> [REPLACE]|MOVE <hash> <db>", .weight = 10},
    {"DUMP <hash> ; RESTORE <hash> 0 " DUMPED " REPLACE", .weight = 5},
    {"SORT <list> BY nosort GET h*->a STORE <list>", .weight = 2},
    {"EVAL <crowd> 1 <hash> <1..3>", .spoiling = SPOIL_NEVER},
};

static void add(struct repertoire *repertoire, const struct form *forms, size_t count)
{
    CHECK(repertoire->count < MAX_REPERTOIRE);
    struct form *mixed = arena_alloc(&repertoire->arena, count + 1, sizeof *mixed);
    memcpy(mixed, forms, count * sizeof *mixed);
    mixed[count] = short_ttls;
    repertoire->families[repertoire->count++] = (struct family){mixed, count + 1};
}

void repertoire_init(struct repertoire *repertoire, enum node_kind primary, enum node_kind replica)
{
    *repertoire = (struct repertoire){0};
    /* Those in which threads meet most come first, for a short run. */
    add(repertoire, blocking_forms, COUNT_OF(blocking_forms));
    if (both_have_field_ttls(primary, replica))
        add(repertoire, field_ttl_forms, COUNT_OF(field_ttl_forms));
    add(repertoire, script_forms, COUNT_OF(script_forms));
    add(repertoire, chance_forms, COUNT_OF(chance_forms));
    add(repertoire, prepared_forms, COUNT_OF(prepared_forms));
    if (primary == NODE_LAZYCACHE)
        add(repertoire, newer_forms, COUNT_OF(newer_forms));
    for (size_t i = 0; family_at(i); i++)
        add(repertoire, family_at(i)->forms, family_at(i)->count);
}

void repertoire_release(struct repertoire *repertoire)
{
    arena_clear(&repertoire->arena);
}
