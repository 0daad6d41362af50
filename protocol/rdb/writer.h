/* Writes the lengths, numbers and strings of the RDB format. */
#pragma once

#include <stdint.h>

#include "protocol/buffer.h"
#include "protocol/rdb/format.h"

/* What is known of whoever will read. Zeroed, it stands for Redis 7. */
struct rdb_audience {
    enum rdb_dialect dialect; /* it matters only for field TTLs */
    bool short_trailers;      /* see listpack.h; it matters only for streams */
};

/* A zeroed writer gathers everything in its buffer. Check `buffer.failed` once, at the end. */
struct rdb_writer {
    struct buffer buffer;
    struct rdb_audience audience;
    bool compresses;
    bool has_field_ttls; /* among what it writes, which then needs a later version */
    /* If set, it is handed the bytes in order as they pile up, and the buffer stays small. */
    void (*sink)(struct rdb_writer *writer, struct bytes bytes);
};

/* A file's magic and version. */
void rdb_write_header(struct rdb_writer *writer);
void rdb_write_byte(struct rdb_writer *writer, unsigned byte);
void rdb_write_raw(struct rdb_writer *writer, struct bytes bytes);
void rdb_write_little_endian(struct rdb_writer *writer, uint64_t value, size_t size);
void rdb_write_big_endian(struct rdb_writer *writer, uint64_t value, size_t size);
void rdb_write_length(struct rdb_writer *writer, uint64_t length);
void rdb_write_double(struct rdb_writer *writer, double value);
void rdb_write_string(struct rdb_writer *writer, struct bytes string);

/* Hands what is left to the sink. */
void rdb_writer_flush(struct rdb_writer *writer);
/* Makes a DUMP payload of the buffer, by adding the version and the checksum. */
void rdb_write_payload_footer(struct rdb_writer *writer);
