#include "tests/differential/family.h"

/* The script that "return 1" is. */
#define SHA "e0e1f9fabfc9d4800c877a703b823ac0578ff8db"

TERMS({"lua-value", "<-3..3>|3.99|1e15|true|false|nil|'\"text\"'|'KEYS[1]'|'ARGV[2]'|'#ARGV'|KEYS|"
                    "'{ok=\"fine\"}'|'{err=\"BAD news\"}'|'{double=1.5}'|'{map={a=1}}'|"
                    "'{set={a=true}}'|'{big_number=\"123\"}'|'{}'|"
                    "'{' & <lua-value> & , & <lua-value> & '}'|<lua-call>|<lua-call>"},
      {"lua-call", "'redis.' & (call|pcall) & '(' & <lua-command> & ')'|"
                   "(tostring|tonumber|type|redis.sha1hex|redis.status_reply|redis.error_reply|"
                   "cjson.encode|cmsgpack.pack) & '(' & ('ARGV[1]'|<-3..3>|'\"A b\"') & ')'"},
      {"lua-command", "'\"get\",KEYS[1]'|'\"set\",KEYS[1],ARGV[1]'|'\"incrby\",KEYS[1],2'|"
                      "'\"set\",\"s1\",0.1'|'\"lrange\",KEYS[1],0,-1'|'\"zscore\",\"z1\",\"a\"'|"
                      "'\"get\"'|'\"nothing\"'|'\"multi\"'|'\"get\",{}'|''"},
      {"script", "(''|''|''|'redis.setresp(3) '|'#!lua\n'|'#!lua flags=no-writes\n') & "
                 "'return ' & <lua-value>"},
      {"script-arguments", "(0|#{<key>}) [{<value>}]"},
      {"library", "'#!lua name=' & (one|two) & '\nredis.register_function{function_name=\"' & "
                  "(f|g) & '\",flags={' & (''|'\"no-writes\"') & "
                  "'},callback=function(KEYS,ARGV) return ' & <lua-value> & ' end}'"})

static const struct form forms[] = {
    {"(EVAL|EVAL|EVAL_RO) <script> <script-arguments>", .weight = 12},
    {.syntax = "(EVALSHA|EVALSHA_RO) " SHA " <script-arguments>"},
    {.syntax = "SCRIPT (LOAD 'return 1'|LOAD <script>|EXISTS {" SHA "|none}|FLUSH [SYNC|ASYNC])"},
    {"FUNCTION LOAD [REPLACE] <library>", .weight = 2},
    {"(FCALL|FCALL_RO) (f|g) <script-arguments>", .weight = 4},
    {.syntax = "FUNCTION (DELETE (one|two)|FLUSH [SYNC|ASYNC])"},
    /* With two libraries in a payload, either might be the one that an error names. */
    {"FUNCTION DELETE two ; FUNCTION DUMP", .rule = &rule_payload},
    {.syntax = "FUNCTION RESTORE " DUMPED " [FLUSH|APPEND|REPLACE]"},
};
FAMILY(forms)
