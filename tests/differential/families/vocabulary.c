/* The terms that several families use. There are few keys and members, so that they meet often. */
#include "tests/differential/family.h"

/* A key that usually holds the type that a command wants. */
#define KEY_LIKE(own) own "|" own "|" own "|" own "|" own "|" own "|" own "|" own "|<key>"

TERMS({"key", "(s|h|l|set|z|x|hll|geo) & <1..2> | absent"}, {"string", KEY_LIKE("s & <1..3>")},
      {"hash", KEY_LIKE("h & <1..2>")}, {"list", KEY_LIKE("l & <1..3>")},
      {"set", KEY_LIKE("set & <1..3>")}, {"zset", KEY_LIKE("z & <1..3>")},
      {"stream", KEY_LIKE("x1|x & <1..2>")}, {"hll", KEY_LIKE("hll & <1..3>")},
      {"geo", KEY_LIKE("geo1|geo & <1..2>")}, {"db", "0|0|0|1|2|3"},

      {"letter", "a|b|c|d|e|f"},
      {"long", "a-member-that-is-too-long-for-a-packed-collection-whatever-its-limits- & <1..2>"},
      {"odd", "''|'a b'|'\r\n'|'\xff\x01'|007|+1|-0|1.0|1e2|B|sixteen-letters! | <long>"},
      {"member", "<letter>|<letter>|<letter>|<letter>|<0..5>|<0..5>|<odd>|<wide>"},
      {"value", "<member>|<member>|<integer>|<float>"},
      {"pattern", "*|*1|?|s*|'[a-c]'|'[^a]*'|\\a|*e*|''|'['"},

      {"wide", "127|128|-4096|4096|32767|-32769|8388608|2147483647|2147483648|-2147483649|"
               "4294967296|9223372036854775807|-9223372036854775808"},
      {"integer", "<-9..9>|<-9..9>|<-1000..1000>|<wide>"},
      {"index", "0|-1|<-3..3>|<-3..3>|<-12..12>|<-12..12>|<0..5>|<wide>"},
      {"count", "1|2|<0..4>|<0..4>|<-2..12>|100"},
      {"float", "<-9..9>|<-9..9> & . & <0..99>|<-9..9> & .5|<1..9> & e & <-20..20>|<odd-float>"},
      {"odd-float", "inf|-inf|+inf|-0|0.1|1e308|-1e308|5e-324|.5|5.|0x10|9007199254740993|1e17"},
      {"timeout", "0|1|0.5|1000"}, {"scan-options", "[MATCH <pattern>] [COUNT <1..20>]"},

      /* No sequence lasts until one of these, and two are hardly ever equal. */
      {"seconds", "<1..999999> & 000"}, {"milliseconds", "<seconds> & 000"},
      {"unix-seconds", "400000000 & <0..3>"},
      {"unix-milliseconds", "<unix-seconds> & (000|499|500)"},

      {"timeless-junk", "''|junk|' 1'|'1 '|1.5x|nan|--1|0|-1|9223372036854775807|"
                        "-9223372036854775808|9223372036854775808|18446744073709551616|1e400"},
      {"junk", "<timeless-junk>|<timeless-junk>|<wide>|<odd-float>|<-2..3>|01|+1|'('|'['|-|+"},

      {"small-limits",
       "hash-max-listpack-entries 4 hash-max-listpack-value 15 set-max-intset-entries 4 "
       "zset-max-listpack-entries (0|4) zset-max-listpack-value 15 list-max-listpack-size <1..4> "
       "stream-node-max-entries <0..4> stream-node-max-bytes (0|60|4096) hll-sparse-max-bytes 40"},
      {"fill", "SET s1 <value> ; HSET h1 {<letter> <value>} ; SADD set1 {<member>} ; "
               "RPUSH l1 {<member>} ; ZADD z1 {<score> <member>} ; XADD x1 1-1 a 1"},
      {"relaying-script", "('' | '' | 'redis.setresp(3) ') & 'return redis.' & (call|pcall) & "
                          "'(unpack(ARGV))'"})
