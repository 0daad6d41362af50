/* The formats that the reader chooses among. */
#pragma once

#include "bench/sim/read/input.h"
#include "bench/sim/read/reader.h"

/* The log that `redis-cli monitor` prints. */
bool monitor_recognize(const struct input *input);
void monitor_read(struct input *input, struct access_sink sink);

/* Rows of text, with one column or several. Returns whether they had sizes. */
bool table_read(struct input *input, const struct reader_options *options, struct access_sink sink);
