/* The scripts of EVAL and SCRIPT LOAD, by their SHA-1. */
#pragma once

#include "server/script/script.h"

/* A script that these return lasts until the next call of script_cache_add() or the flush. */

/* In either letter case. NULL if there is none. */
const struct script *script_cache_find(struct bytes sha);
/*
 * Compiles the source if it is new. Returns NULL after replying with an error. Scripts that were
 * never pinned are dropped once they crowd the interpreter's memory.
 */
const struct script *script_cache_add(struct bytes source, bool is_pinned, struct reply *reply);
void script_cache_flush(void);

/* For any thread. */
size_t script_cache_count(void);
/* Besides their code, which is in the interpreter's heap. */
size_t script_cache_memory(void);
