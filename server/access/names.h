/* Commands as rules and the configuration name them, and rename-command. */
#pragma once

#include "protocol/buffer.h"
#include "server/commands/core/command.h"

/* By the name that it had before any rename-command. NULL if there is none. */
const struct command *names_find_command(struct bytes name);
/* The category's bit, or 0. */
uint32_t names_find_category(struct bytes name);
/*
 * Whether Redis has a command or subcommand of this name. Where this server lacks it, a rule about
 * it holds trivially, and must not stop a configuration that was written for Redis.
 */
bool names_is_redis_only(struct bytes name);

/* Carries out the rename-command lines. */
bool names_apply_renames(struct buffer *error);
