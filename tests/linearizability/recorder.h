/* Has several clients work at random on the same keys at once, and notes what they see. */
#pragma once

#include "tests/linearizability/history.h"
#include "tests/support/server.h"

void recorder_connect(const struct server *server);
/* The seed decides what each client asks. The history lasts until the next call. */
const struct history *recorder_run(uint64_t seed) __attribute__((returns_nonnull));
