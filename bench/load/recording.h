/* A trace in any of the simulator's formats, as a tape. */
#pragma once

#include "bench/load/tape.h"

/* Exits with the cause if it cannot be read. */
struct tape recording_read(const char *name, const struct reader_options *options);
