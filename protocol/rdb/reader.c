#include "protocol/rdb/reader.h"

#include <inttypes.h>
#include <liblzf/lzf.h>
#include <stdio.h>

#include "protocol/listpack.h"
#include "protocol/number.h"
#include "protocol/rdb/crc64.h"

enum {
    PAYLOAD_FOOTER_SIZE = sizeof(uint16_t) + RDB_CHECKSUM_SIZE,
    FIRST_VERSION_WITH_UNCHECKED_PAYLOADS = 15,
    /* LZF's longest back reference takes 3 bytes and stands for 264. */
    LZF_MAX_EXPANSION = 88
};

static const struct bytes nothing = {"", 0};

bool rdb_read_header(struct rdb_reader *reader)
{
    bool is_valkey = bytes_equal(bytes_truncate(reader->input, strlen(RDB_VALKEY_MAGIC)),
                                 bytes_of(RDB_VALKEY_MAGIC));
    reader->dialect = is_valkey ? RDB_DIALECT_VALKEY : RDB_DIALECT_REDIS;
    struct bytes magic = bytes_of(is_valkey ? RDB_VALKEY_MAGIC : RDB_MAGIC);
    if (!bytes_equal(rdb_read_raw(reader, magic.length), magic))
        rdb_fail(reader, "it does not begin with " RDB_MAGIC " or " RDB_VALKEY_MAGIC
                         ", as an RDB file does. If Valkey compressed it whole, save it again "
                         "there with `rdbcompression yes`");

    struct bytes digits = rdb_read_raw(reader, RDB_HEADER_SIZE - magic.length);
    for (size_t i = 0; i < digits.length; i++) {
        if (digits.data[i] < '0' || digits.data[i] > '9')
            return rdb_fail(reader, "the version is not a number");
        reader->version = reader->version * 10 + (unsigned)(digits.data[i] - '0');
    }
    if (reader->version < (is_valkey ? RDB_VERSION_FIRST_VALKEY : 1))
        rdb_fail(reader, "there is no RDB version %u", reader->version);
    return !reader->failed;
}

bool rdb_open_payload(struct rdb_reader *reader, struct bytes payload)
{
    if (payload.length < PAYLOAD_FOOTER_SIZE)
        return false;
    size_t body_length = payload.length - PAYLOAD_FOOTER_SIZE;
    *reader = (struct rdb_reader){.input = {payload.data, body_length}};

    struct rdb_reader footer = {.input = payload, .at = body_length};
    reader->version = (unsigned)rdb_read_little_endian(&footer, sizeof(uint16_t));
    reader->dialect =
        reader->version >= RDB_VERSION_FIRST_VALKEY ? RDB_DIALECT_VALKEY : RDB_DIALECT_REDIS;
    struct bytes covered = bytes_truncate(payload, footer.at);
    uint64_t checksum = rdb_read_little_endian(&footer, RDB_CHECKSUM_SIZE);
    /* Zero has always meant none in a file, and since Redis 8.10 it does in a payload too. */
    if (!checksum && reader->dialect == RDB_DIALECT_REDIS &&
        reader->version >= FIRST_VERSION_WITH_UNCHECKED_PAYLOADS)
        return true;
    return checksum == crc64(0, covered);
}

bool rdb_fail(struct rdb_reader *reader, const char *format, ...)
{
    if (reader->failed)
        return false;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reader->fault, sizeof reader->fault, format, arguments);
    va_end(arguments);
    reader->failed = true;
    return false;
}

bool rdb_fail_for_memory(struct rdb_reader *reader, size_t size)
{
    reader->lacks_memory |= !reader->failed;
    return rdb_fail(reader, "no memory for %zu bytes more", size);
}

struct bytes rdb_read_raw(struct rdb_reader *reader, uint64_t length)
{
    if (reader->failed)
        return nothing;
    reader->mark = reader->at;
    if (length > rdb_bytes_left(reader)) {
        rdb_fail(reader, "the data ends too soon (bytes needed: %" PRIu64 ", left: %zu)", length,
                 rdb_bytes_left(reader));
        return nothing;
    }
    reader->at += length;
    return (struct bytes){reader->input.data + reader->mark, length};
}

uint64_t rdb_read_big_endian(struct rdb_reader *reader, size_t size)
{
    struct bytes bytes = rdb_read_raw(reader, size);
    uint64_t value = 0;
    for (size_t i = 0; i < bytes.length; i++)
        value = value << 8 | (uint8_t)bytes.data[i];
    return value;
}

unsigned rdb_read_byte(struct rdb_reader *reader)
{
    return (unsigned)rdb_read_big_endian(reader, 1);
}

unsigned rdb_read_type(struct rdb_reader *reader)
{
    unsigned byte = rdb_read_byte(reader);
    bool is_shared = byte <= RDB_STREAM_3 || byte >= RDB_SLOT_SIZES;
    return is_shared || reader->dialect == RDB_DIALECT_REDIS ? byte : RDB_VALKEY + byte;
}

uint64_t rdb_read_little_endian(struct rdb_reader *reader, size_t size)
{
    return __builtin_bswap64(rdb_read_big_endian(reader, size)) >> (64 - 8 * size);
}

int64_t rdb_read_signed(struct rdb_reader *reader, size_t size)
{
    return (int64_t)__builtin_bswap64(rdb_read_big_endian(reader, size)) >> (64 - 8 * size);
}

static uint64_t finish_length(struct rdb_reader *reader, unsigned first)
{
    if (first < RDB_LENGTH_14_BITS)
        return first;
    if (first < RDB_LENGTH_32_BITS)
        return (first - RDB_LENGTH_14_BITS) << 8 | rdb_read_byte(reader);
    if (first <= RDB_LENGTH_64_BITS)
        return rdb_read_big_endian(reader, first == RDB_LENGTH_64_BITS ? 8 : 4);
    rdb_fail(reader, "no length begins with the byte 0x%02x", first);
    return 0;
}

uint64_t rdb_read_length(struct rdb_reader *reader)
{
    return finish_length(reader, rdb_read_byte(reader));
}

void rdb_skip_lengths(struct rdb_reader *reader, size_t count)
{
    for (; count > 0 && !reader->failed; count--)
        rdb_read_length(reader);
}

size_t rdb_read_count(struct rdb_reader *reader)
{
    uint64_t count = rdb_read_length(reader);
    if (count <= rdb_bytes_left(reader))
        return count;
    rdb_fail(reader, "the data ends too soon (elements announced: %" PRIu64 ", bytes left: %zu)",
             count, rdb_bytes_left(reader));
    return 0;
}

double rdb_read_double(struct rdb_reader *reader)
{
    uint64_t bits = rdb_read_little_endian(reader, sizeof bits);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* NULL after any fault. */
static char *claim_space(struct rdb_reader *reader, struct buffer *space, size_t size)
{
    if (!reader->failed && !buffer_reserve(space, size))
        rdb_fail_for_memory(reader, size);
    return reader->failed ? NULL : space->data;
}

static struct bytes read_integer_text(struct rdb_reader *reader, size_t size, struct buffer *space)
{
    int64_t value = rdb_read_signed(reader, size);
    char *text = claim_space(reader, space, INTEGER_TEXT_SIZE);
    return text ? number_format_integer(value, text) : nothing;
}

static struct bytes read_compressed(struct rdb_reader *reader, struct buffer *space)
{
    uint64_t compressed_length = rdb_read_length(reader);
    uint64_t length = rdb_read_length(reader);
    struct bytes compressed = rdb_read_raw(reader, compressed_length);
    if (!length || (length | compressed.length) > UINT32_MAX ||
        length > compressed.length * LZF_MAX_EXPANSION)
        rdb_fail(reader, "%zu compressed bytes cannot stand for %" PRIu64, compressed.length,
                 length);

    char *text = claim_space(reader, space, length);
    if (text && lzf_decompress(compressed.data, (unsigned)compressed.length, text,
                               (unsigned)length) == length)
        return (struct bytes){text, length};
    rdb_fail(reader, "a compressed string is damaged");
    return nothing;
}

struct bytes rdb_read_string(struct rdb_reader *reader, struct buffer *space)
{
    space->length = 0;
    unsigned first = rdb_read_byte(reader);
    if (first == RDB_STRING_LZF)
        return read_compressed(reader, space);
    if (first >= RDB_STRING_INT8 && first <= RDB_STRING_INT32)
        return read_integer_text(reader, (size_t)1 << (first - RDB_STRING_INT8), space);
    return rdb_read_raw(reader, finish_length(reader, first));
}

struct bytes rdb_read_listpack(struct rdb_reader *reader, struct buffer *space)
{
    struct bytes pack = rdb_read_string(reader, space);
    size_t size = listpack_widen(pack, NULL);
    if (size == pack.length)
        return pack;
    struct buffer wider = {0};
    if (!claim_space(reader, &wider, size))
        return nothing;
    listpack_widen(pack, (uint8_t *)wider.data);
    buffer_release(space);
    *space = wider;
    return (struct bytes){space->data, size};
}
