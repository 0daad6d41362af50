/* What Redis and Valkey may write and this server cannot hold: how to name it, and to get past it.
 */
#pragma once

#include "protocol/rdb/reader.h"

/* Each takes what rdb_read_type() gave, and the reader is past the key if there is one. */

/* False for an opcode, and for a number that is not known to be either. */
bool rdb_unsupported_has_key(unsigned type);
bool rdb_can_skip(unsigned type);
/* Overwrites `space`. */
void rdb_skip(struct rdb_reader *reader, unsigned type, struct buffer *space);

/* Fails, naming the product, the version and the type. Returns false. */
bool rdb_refuse(struct rdb_reader *reader, unsigned type);
/*
 * For undamaged bytes of a later version, in which a known type did not read as it used to. It
 * takes the place of any earlier fault.
 */
void rdb_refuse_layout(struct rdb_reader *reader, unsigned type);
