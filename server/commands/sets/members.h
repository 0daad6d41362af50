#pragma once

#include "protocol/reply.h"
#include "server/types/collection.h"

/* Replies with all of a set. NULL is an empty one. */
void set_reply_members(struct reply *reply, const struct collection *set);
