/* What a read and a write are, in the server's protocol. */
#pragma once

#include "bench/load/stencil.h"
#include "bench/load/values.h"

struct workload {
    struct stencil read, write, delete;
    struct stencil multiget_key; /* One key of a multi-key get. */
    struct values values;
};

/* Renders the requests. For the script workload, this loads the script into the server. */
struct workload workload_prepare(const struct options *options);
void workload_release(struct workload *workload);

/* These go before and after the keys of a multi-key get. */
void workload_begin_multiget(const struct options *options, size_t keys, struct buffer *output);
void workload_end_multiget(const struct options *options, struct buffer *output);
