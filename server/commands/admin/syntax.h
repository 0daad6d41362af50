/* A command's `.syntax`, as the tree of arguments that COMMAND DOCS gives. */
#pragma once

#include "protocol/reply.h"
#include "server/catalog/command.h"

/* The command must have a syntax. */
void syntax_reply_arguments(struct reply *reply, const struct command *command);
