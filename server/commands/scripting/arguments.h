/* What the commands for scripts and those for functions have in common. */
#pragma once

#include "server/engine/call.h"

/* Whatever touches the interpreter needs the roaming right. */
#define USES_LUA (CMD_NOSCRIPT | CMD_ROAMS)
#define RUNS_SCRIPT (USES_LUA | CMD_STALE | CMD_SKIP_MONITOR | CMD_NO_MANDATORY_KEYS)
#define SCRIPT_KEYS KEYS_COUNTED_AT(2, KEY_RW | KEY_ACCESS | KEY_UPDATE)
#define READ_ONLY_SCRIPT_KEYS KEYS_COUNTED_AT(2, KEY_RO | KEY_ACCESS)
#define SCRIPT_INPUT " numkeys [key [key ...]] [arg [arg ...]]"
#define TIPS_FOR_KILL "request_policy:all_shards response_policy:one_succeeded"

/* Reads `numkeys`, or replies with an error. `not_integer` is the one for that fault. */
bool arg_key_count(const struct call *call, const char *not_integer, size_t *count);
/* Whether a FLUSH subcommand has no argument, or just SYNC or ASYNC. */
bool has_flush_mode(const struct call *call);
