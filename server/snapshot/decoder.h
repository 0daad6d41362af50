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
};

/* To be asked before adding to the object. Without the memory, it fails the reader. */
bool decoder_may_keep(struct decoder *decoder, size_t bytes, size_t elements);
