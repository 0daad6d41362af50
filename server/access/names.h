/* Commands as rules and the configuration name them, and rename-command. */
#pragma once

#include "protocol/buffer.h"
#include "server/catalog/command.h"

/* By the name that it had before any rename-command. NULL if there is none. */
const struct command *names_find_command(struct bytes name);
/* The category's bit, or 0. */
uint32_t names_find_category(struct bytes name);

/* Carries out the rename-command lines. */
bool names_apply_renames(struct buffer *error);
