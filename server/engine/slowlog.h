/* The latest commands that took too long. */
#pragma once

#include "server/engine/call.h"

void slowlog_add(const struct call *call, int64_t microseconds);
/* Lists the newest entries, or all for a negative count. */
void slowlog_reply(struct reply *reply, int64_t count);
int64_t slowlog_length(void);
void slowlog_clear(void);
