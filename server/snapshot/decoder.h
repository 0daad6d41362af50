/* What the codecs of the types share while a file or a payload is read. */
#pragma once

#include "protocol/rdb/reader.h"
#include "server/types/tree.h"

/* Set the reader's input and zero the rest. */
struct decoder {
    struct rdb_reader reader;
    struct buffer spaces[2];
    size_t bytes_kept;     /* at most, by the object that is being built */
    struct tree templates; /* of hashes, by ID */
    bool only_checks;      /* its objects will be discarded, so they need not be whole */
};

/* To be asked before adding to the object. Without the memory, it fails the reader. */
bool decoder_may_keep(struct decoder *decoder, size_t bytes, size_t elements);
/*
 * Whether to add what has been read to the object. One that is only checked takes its first
 * megabyte, and the rest is read and passed over, so that checking needs little memory.
 */
bool decoder_builds(const struct decoder *decoder);
