/* ACL LOG: the latest refusals, with repeats counted together. */
#pragma once

#include "server/access/verdict.h"
#include "server/engine/call.h"

void denials_record(const struct call *call, enum denial denial, struct bytes object,
                    struct bytes user_name);
/* Lists the newest entries. */
void denials_reply(struct reply *reply, int64_t most);
void denials_clear(void);
