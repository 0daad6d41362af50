/* DEBUG POPULATE, which fills a database with numbered strings. */
#pragma once

#include "server/engine/call.h"

void populate_action(struct call *call);
