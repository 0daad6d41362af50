/* The formats that the reader chooses among. */
#pragma once

#include "bench/sim/read/input.h"
#include "bench/sim/read/reader.h"

/* Reads to the end, and returns whether the accesses had sizes. */
typedef bool format_reader(struct input *input, const struct reader_options *options,
                           struct access_sink sink);

/* Rows of text, with one column or several. */
format_reader table_read;
/* The log that `redis-cli monitor` prints. */
format_reader monitor_read;
format_reader arc_read, lirs_read;
format_reader oracle_read, cache2k_read, vscsi_read;

bool monitor_recognize(const struct input *input);
bool lirs_recognize(const struct input *input);

static inline void request_number(struct access_sink sink, uint64_t key, uint64_t size)
{
    sink.take(sink.context, &(struct access){.key = {(char *)&key, sizeof key}, .size = size});
}
