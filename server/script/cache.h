/* The scripts of EVAL and SCRIPT LOAD, by their SHA-1. */
#pragma once

#include "server/script/script.h"

/* A script that these return lasts until the cache is next added to, trimmed or flushed. */

/* In either letter case. NULL if there is none. */
const struct script *script_cache_find(struct bytes sha);
/*
 * Compiles the source if it is new. Returns NULL after replying with an error. A script that is
 * loaded stays, and is refused past its quota. The others are dropped when they fill theirs.
 */
const struct script *script_cache_add(struct bytes source, bool is_loaded, struct reply *reply);
/* Drops a script that is too large to stay cached, once it has run. */
void script_cache_trim(void);
void script_cache_flush(void);

/* For any thread. */
size_t script_cache_count(void);
/* Besides their code, which is in the interpreter's heap. */
size_t script_cache_memory(void);
