/* Lua programs, whose every choice is a byte of the input, so that all of them compile. */
#pragma once

#include "tests/fuzz/fuzz.h"

/* Appends statements for a function that takes `...` and sees the variables a, b, c and d. */
void programs_write(struct buffer *text, struct bytes choices);
