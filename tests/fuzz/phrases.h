/* Inline requests, made up from the syntax that the command table gives. */
#pragma once

#include "server/catalog/command.h"
#include "tests/fuzz/fuzz.h"

/* A command of the group or, for NULL, any that the host offers. */
const struct command *phrases_choose_command(const char *group);
/* Appends one line. */
void phrases_add_request(struct buffer *text, const struct command *command);
/* Appends an argument from the edge of some range. */
void phrases_add_odd_word(struct buffer *text);
/* Appends lines that fill the group's keys: GROUP1 with a packed value, GROUP2 with a large one. */
void phrases_add_data(struct buffer *text, const char *group);
