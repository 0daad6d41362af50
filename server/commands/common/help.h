#pragma once

#include "server/engine/call.h"

/* Lists the other subcommands of its container, from their table entries. */
void help_command(struct call *call);

// clang-format off
#define HELP_SUBCOMMAND(container) \
    {container "|help", help_command, 2, CMD_ANY_STATE, .summary = "Lists these subcommands."}
// clang-format on
