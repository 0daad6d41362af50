#pragma once

#include "bench/load/options.h"

/* Returns a blocking socket, connected to the server, that obeys --timeout. Exits on failure. */
int dial(const struct options *options);
