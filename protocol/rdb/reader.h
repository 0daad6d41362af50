/*
 * Reads the lengths, numbers and strings of the RDB format from bytes that are not trusted. The
 * first fault sticks, and from then on every read gives zero or an empty string, so a caller need
 * only check before it acts on what it has read.
 */
#pragma once

#include <stdint.h>

#include "protocol/buffer.h"
#include "protocol/rdb/format.h"

/* Set `input` and zero the rest. */
struct rdb_reader {
    struct bytes input;
    enum rdb_dialect dialect;
    unsigned version;
    char writer[32]; /* the product and its release, if the file has told them */
    size_t at;
    size_t mark; /* where the last thing that was read began, which after a fault is its offset */
    bool failed;
    bool lacks_memory, is_unsupported; /* if the fault is not damage */
    char fault[200];
};

/* Reads a file's magic and version. */
bool rdb_read_header(struct rdb_reader *reader);
/* Starts on a DUMP payload, less its footer. False if the checksum is wrong. */
bool rdb_open_payload(struct rdb_reader *reader, struct bytes payload);

/* The fault is that there is no memory for that many bytes more. Returns false. */
bool rdb_fail_for_memory(struct rdb_reader *reader, size_t size);
/* Blames the last thing that was read, unless there is a fault already. Returns false. */
bool rdb_fail(struct rdb_reader *reader, const char *format, ...)
    __attribute__((format(printf, 2, 3), cold));

/* Whether the version is beyond those whose every type is known. */
static inline bool rdb_is_later(const struct rdb_reader *reader)
{
    return reader->version >
           (reader->dialect == RDB_DIALECT_VALKEY ? RDB_VERSION_NEWEST_VALKEY : RDB_VERSION_NEWEST);
}

static inline size_t rdb_bytes_left(const struct rdb_reader *reader)
{
    return reader->input.length - reader->at;
}

struct bytes rdb_read_raw(struct rdb_reader *reader, uint64_t length);
unsigned rdb_read_byte(struct rdb_reader *reader);
/* An enum rdb_type or rdb_opcode, as the dialect means it, or a number that is neither. */
unsigned rdb_read_type(struct rdb_reader *reader);
/* These take sizes from 1 to 8. */
uint64_t rdb_read_little_endian(struct rdb_reader *reader, size_t size);
uint64_t rdb_read_big_endian(struct rdb_reader *reader, size_t size);
int64_t rdb_read_signed(struct rdb_reader *reader, size_t size);

uint64_t rdb_read_length(struct rdb_reader *reader);
void rdb_skip_lengths(struct rdb_reader *reader, size_t count);
/* A length that counts things yet to be read, and so cannot exceed the bytes that are left. */
size_t rdb_read_count(struct rdb_reader *reader);
double rdb_read_double(struct rdb_reader *reader);
/* The result lies in the input or, if it had to be decoded, in `space`, which it overwrites. */
struct bytes rdb_read_string(struct rdb_reader *reader, struct buffer *space);
/* The same, for a string that is yet to pass listpack_validate(). It widens short trailers. */
struct bytes rdb_read_listpack(struct rdb_reader *reader, struct buffer *space);
