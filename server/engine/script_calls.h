/* One run of a script for a client, and the commands that the script calls. */
#pragma once

#include "server/engine/call.h"
#include "server/script/script.h"

/* Runs it on the arguments that follow `numkeys`. A call of an _RO command may not write. */
void execute_script(struct call *call, const struct script *script, size_t key_count);
