#pragma once

#include "server/commands/core/call.h"

/* DEBUG RELOAD. */
void reload_action(struct call *call);
