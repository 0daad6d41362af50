/* Parses requests in place: RESP arrays of bulk strings, and inline commands. */
#pragma once

#include <stdint.h>

#include "protocol/bytes.h"

struct request_limits {
    int64_t max_bulk_length;
    bool is_unauthenticated; /* then only a few short arguments are allowed */
};

/* How much of an unfinished request has been checked, so that none of it is checked twice. */
struct request_progress {
    size_t checked;
    size_t arguments_left;
    size_t bytes_needed; /* the request is at least this long, if that is known */
};

/* Where the arguments go. They point into the input, or for an inline command into `text`. */
struct request_space {
    struct bytes *arguments;
    size_t argument_capacity;
    char *text;
    size_t text_capacity;
};

enum request_status {
    REQUEST_COMPLETE,
    REQUEST_INCOMPLETE,
    REQUEST_NEEDS_SPACE, /* call again with room for `count` arguments and `text_length` bytes */
    REQUEST_MALFORMED,
};

struct request {
    size_t length; /* of its bytes in the input */
    size_t count;  /* of its arguments; 0 for a blank line, which gets no reply */
    size_t text_length;
    char error[48]; /* what follows "Protocol error: " */
};

/* `progress` starts zeroed, and is zeroed again unless the request is incomplete. */
enum request_status request_parse(struct bytes input, const struct request_limits *limits,
                                  struct request_progress *progress,
                                  const struct request_space *space, struct request *request);
