/*
 * There is no debugger. redis-cli --ldb hides the error that says so and sends its script anyway,
 * while its user expects a trial that changes nothing. So that script is refused too.
 */
#pragma once

#include "server/engine/script_calls.h"

void script_debug_command(struct call *call);
/* execute_script(), unless the client has asked to debug this script. */
void execute_unless_debugging(struct call *call, const struct script *script, size_t key_count);
