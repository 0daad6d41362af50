/* The line that MONITOR shows for a call. */
#pragma once

#include "server/engine/call.h"

/* Call with the command's keys locked, so that monitors see each key's commands in order. */
void monitor_show(const struct call *call);
