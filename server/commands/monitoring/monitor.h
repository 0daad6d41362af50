/* MONITOR. */
#pragma once

#include "server/commands/core/call.h"

/* Call with the command's keys locked, so that monitors see each key's commands in order. */
void monitor_show(const struct call *call);
void monitor_stop(struct client *client);
