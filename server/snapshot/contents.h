/* What a snapshot holds, from its header to its checksum. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "protocol/rdb/writer.h"

/* A snapshot for replicas. Zeroed, it stands for the server's own. */
struct export
{
    int *outputs; /* descriptors, which each get all of it */
    size_t output_count;
    int stream_db; /* the one that the stream has selected */
    struct rdb_audience audience;
    bool omits_keys, omits_functions;
};

/* What must be found out beforehand, since a forked child can take no lock to ask. */
struct contents {
    struct buffer preamble; /* all that comes before the first key */
    size_t keys;
    struct rdb_audience audience;
    bool omits_keys, is_export;
};

/* Plain data, which a child may share with its parent. */
struct contents_progress {
    _Atomic size_t keys;
    const char *failed_step; /* a literal; NULL if none has failed */
    int error;
};

/* If so, a snapshot needs a version that not every server reads. Needs a batch. */
bool contents_have_field_ttls(void);

/* Needs every stripe. */
void contents_plan(struct contents *contents, const struct export *export);
void contents_release(struct contents *contents);
/* Needs the order to be frozen (store/order.h). A file that fails becomes -1. */
bool contents_write(const struct contents *contents, int *files, size_t count,
                    struct contents_progress *progress);
/* Notes errno as the cause, unless something has failed before. Returns false. */
bool contents_fail(struct contents_progress *progress, const char *step);
