/* The line that MONITOR shows for a call. */
#pragma once

#include "server/engine/call.h"

/* Shows it once. Call with its keys locked, so that monitors see each key's commands in order. */
void monitor_show(struct call *call);
