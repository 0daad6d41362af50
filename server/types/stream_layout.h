/* What a stream's entries and its groups both work on. */
#pragma once

#include "server/types/stream_node.h"

struct stream {
    struct object object;
    struct tree nodes;  /* of struct stream_node, by base */
    struct tree groups; /* of struct stream_group, by name */
    uint64_t length;
    uint64_t entries_added;          /* ever */
    struct stream_id first_id;       /* 0-0 if it is empty */
    struct stream_id last_id;        /* the last that was given out, though it may be gone */
    struct stream_id max_deleted_id; /* by stream_delete(); trimming does not count */
};
