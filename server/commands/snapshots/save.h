#pragma once

#include "server/engine/call.h"

/* DEBUG RELOAD. */
void reload_action(struct call *call);
