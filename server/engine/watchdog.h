/* Watches the running script. Past busy-reply-threshold, other clients get BUSY and may kill it. */
#pragma once

#include "server/engine/call.h"
#include "server/script/script.h"

/* For the script's thread. */

void watchdog_begin(const struct call *call, const struct script *script);
/* Call often, outside the read section. Returns an error if the script must end. */
const char *watchdog_poll(void);
/* From now on the script cannot be killed. Returns false if it has been already. */
bool watchdog_allow_writes(void);
void watchdog_end(void);

/* For any thread. */

bool watchdog_has_script(void);
/* SCRIPT KILL, or FUNCTION KILL. */
void watchdog_kill(const struct call *call, bool is_function);
/* Whether the script that has overrun, if there is one, belongs to EVAL. */
bool watchdog_is_busy_with_eval(void);
/* Describes the function that has overrun, or writes a null. */
void watchdog_describe(struct reply *reply);
