/* Clients that write without a break. Each stays with a server until it answers READONLY. */
#pragma once

#include "tests/operations/machine.h"

void writers_start(const struct machine *first, const struct machine *second);
/* Returns once each has had more writes acknowledged. */
void writers_await_progress(void);
/* Stops them, and checks that the server has every write that was acknowledged. */
void writers_check(struct link *link);
