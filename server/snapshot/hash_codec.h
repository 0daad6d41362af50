/* Hashes whose fields have TTLs, in the RDB formats of Redis and Valkey. */
#pragma once

#include "protocol/rdb/writer.h"
#include "server/snapshot/decoder.h"
#include "server/types/hash.h"

/* As RDB_HASH_TTLS or RDB_VALKEY_HASH_TTLS, whatever its size. Some field must have a TTL. */
void hash_encode_with_ttls(struct rdb_writer *writer, const struct hash *hash, enum rdb_type type);
/*
 * Returns what it has built so far, and leaves any fault in the reader. Fields that are due are
 * kept, for the store to expire.
 */
struct hash *hash_decode_with_ttls(struct decoder *decoder, enum rdb_type type);
