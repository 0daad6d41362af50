#pragma once

#include "server/commands/core/call.h"

void slowlog_add(const struct call *call, int64_t microseconds);
