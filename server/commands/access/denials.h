/* ACL LOG: the latest refusals, with repeats counted together. */
#pragma once

#include "server/access/verdict.h"
#include "server/commands/core/call.h"

void denials_record(const struct call *call, enum denial denial, struct bytes object,
                    struct bytes user_name);
