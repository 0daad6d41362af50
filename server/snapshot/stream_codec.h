/*
 * A stream in the RDB format. A number in brackets is the version that added the part.
 *
 *     stream   = count (base listpack)...  length  last ID  [2: first ID, last deleted ID, added]
 *                count group...  [4: producers]
 *     group    = name  last ID  [2: entries read]  count (ID time deliveries)...  count consumer...
 *                [5: count ID..., which are pending and have no consumer]
 *     consumer = name  time seen  [3: time active]  count ID...
 *     producers = duration  size  count (name  count (token ID)...)...  added  duplicates
 */
#pragma once

#include "protocol/rdb/writer.h"
#include "server/snapshot/decoder.h"
#include "server/types/stream.h"

/* As RDB_STREAM_2. */
void stream_encode(struct rdb_writer *writer, const struct stream *stream);
/* Whether it holds a string that old and new servers pack differently: see protocol/listpack.h. */
bool stream_is_disputed(const struct stream *stream);
/* As RDB_STREAM_2, with its groups whole. Its IDs are 0-0, so that XADD can put the entries back.
 */
void stream_encode_without_entries(struct rdb_writer *writer, const struct stream *stream);
/* After a fault, the stream that it returns is fit only to be destroyed. */
struct stream *stream_decode(struct decoder *decoder, enum rdb_type type);
