#include "protocol/rdb/writer.h"

#include <endian.h>
#include <liblzf/lzf.h>

#include "protocol/number.h"
#include "protocol/rdb/crc64.h"

enum {
    SINK_BATCH = 256 * 1024,
    LONGEST_INT32_TEXT = 11,
    LONGEST_UNCOMPRESSED = 20,
    LEAST_SAVING = 4,
    LONGEST_LZF_HEADER = 11
};

void rdb_writer_flush(struct rdb_writer *writer)
{
    writer->sink(writer, buffer_bytes(&writer->buffer));
    writer->buffer.length = 0;
}

static void flush_if_full(struct rdb_writer *writer)
{
    if (writer->buffer.length >= SINK_BATCH && writer->sink)
        rdb_writer_flush(writer);
}

void rdb_write_raw(struct rdb_writer *writer, struct bytes bytes)
{
    if (bytes.length >= SINK_BATCH && writer->sink) {
        rdb_writer_flush(writer);
        writer->sink(writer, bytes);
        return;
    }
    buffer_append(&writer->buffer, bytes);
    flush_if_full(writer);
}

void rdb_write_little_endian(struct rdb_writer *writer, uint64_t value, size_t size)
{
    char *end = buffer_reserve(&writer->buffer, sizeof value);
    if (!end)
        return;
    value = htole64(value);
    memcpy(end, &value, sizeof value);
    writer->buffer.length += size;
}

void rdb_write_big_endian(struct rdb_writer *writer, uint64_t value, size_t size)
{
    rdb_write_little_endian(writer, __builtin_bswap64(value) >> (64 - 8 * size), size);
}

void rdb_write_byte(struct rdb_writer *writer, unsigned byte)
{
    rdb_write_little_endian(writer, byte, 1);
}

void rdb_write_length(struct rdb_writer *writer, uint64_t length)
{
    if (length < 1 << 6) {
        rdb_write_byte(writer, (unsigned)length);
    } else if (length < 1 << 14) {
        rdb_write_big_endian(writer, RDB_LENGTH_14_BITS << 8 | length, 2);
    } else {
        bool is_wide = length > UINT32_MAX;
        rdb_write_byte(writer, is_wide ? RDB_LENGTH_64_BITS : RDB_LENGTH_32_BITS);
        rdb_write_big_endian(writer, length, is_wide ? 8 : 4);
    }
}

void rdb_write_double(struct rdb_writer *writer, double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    rdb_write_little_endian(writer, bits, sizeof bits);
}

static bool write_as_integer(struct rdb_writer *writer, struct bytes string)
{
    int64_t value;
    if (string.length > LONGEST_INT32_TEXT || !number_parse_integer(string, &value) ||
        value != (int32_t)value)
        return false;
    unsigned size_log = value == (int8_t)value ? 0 : value == (int16_t)value ? 1 : 2;
    rdb_write_byte(writer, RDB_STRING_INT8 + size_log);
    rdb_write_little_endian(writer, (uint64_t)value, (size_t)1 << size_log);
    return true;
}

static bool write_compressed(struct rdb_writer *writer, struct bytes string)
{
    if (!writer->compresses || string.length <= LONGEST_UNCOMPRESSED || string.length > UINT32_MAX)
        return false;
    /* The header's size depends on the result, so compress to a place beyond its reach. */
    size_t gap = LONGEST_LZF_HEADER + sizeof(uint64_t);
    char *end = buffer_reserve(&writer->buffer, gap + string.length);
    if (!end)
        return false;
    unsigned length = (unsigned)string.length;
    unsigned compressed = lzf_compress(string.data, length, end + gap, length - LEAST_SAVING);
    if (!compressed)
        return false;

    rdb_write_byte(writer, RDB_STRING_LZF);
    rdb_write_length(writer, compressed);
    rdb_write_length(writer, length);
    memmove(writer->buffer.data + writer->buffer.length, end + gap, compressed);
    writer->buffer.length += compressed;
    return true;
}

void rdb_write_string(struct rdb_writer *writer, struct bytes string)
{
    if (write_as_integer(writer, string) || write_compressed(writer, string)) {
        flush_if_full(writer);
        return;
    }
    rdb_write_length(writer, string.length);
    rdb_write_raw(writer, string);
}

static unsigned version_of(const struct rdb_writer *writer)
{
    if (!writer->has_field_ttls)
        return RDB_VERSION_WRITTEN;
    return writer->audience.dialect == RDB_DIALECT_VALKEY ? RDB_VERSION_FIRST_VALKEY
                                                          : RDB_VERSION_FIELD_TTLS;
}

void rdb_write_header(struct rdb_writer *writer)
{
    unsigned version = version_of(writer);
    if (version >= RDB_VERSION_FIRST_VALKEY)
        buffer_printf(&writer->buffer, RDB_VALKEY_MAGIC "%03u", version);
    else
        buffer_printf(&writer->buffer, RDB_MAGIC "%04u", version);
}

void rdb_write_payload_footer(struct rdb_writer *writer)
{
    rdb_write_little_endian(writer, version_of(writer), sizeof(uint16_t));
    rdb_write_little_endian(writer, crc64(0, buffer_bytes(&writer->buffer)), RDB_CHECKSUM_SIZE);
}
