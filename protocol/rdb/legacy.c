/*
 *     ziplist = size:u32  offset of the last entry:u32  count:u16  entry...  0xff
 *     entry   = size of the entry before  encoding  data
 *     zipmap  = count:u8  (length field  length spare:u8 value  the spare bytes)...  0xff
 */
#include "protocol/rdb/legacy.h"

#include "protocol/listpack.h"
#include "protocol/rdb/reader.h"

enum {
    END = 0xff,
    FOUR_BYTES_FOLLOW = 0xfe,
    ZIPLIST_UNCOUNTED = UINT16_MAX,
    ZIPMAP_UNCOUNTED = 254,
    LARGEST_PACK = 1 << 30
};

/* A ziplist's encodings. Those below the integers are lengths, as in the rest of the format. */
enum {
    INT16 = 0xc0,
    INT32 = 0xd0,
    INT64 = 0xe0,
    INT24 = 0xf0,
    SMALL_ZERO = 0xf1,
    SMALL_TWELVE = 0xfd,
    INT8 = 0xfe
};

static bool begin_pack(struct buffer *pack)
{
    pack->length = 0;
    if (!buffer_reserve(pack, LISTPACK_EMPTY_SIZE))
        return false;
    listpack_init((uint8_t *)pack->data);
    pack->length = LISTPACK_EMPTY_SIZE;
    return true;
}

static bool append(struct buffer *pack, struct listpack_value value)
{
    size_t size = listpack_entry_size(value), end = pack->length - 1;
    if (pack->length + size > LARGEST_PACK || !buffer_reserve(pack, size))
        return false;
    listpack_apply((uint8_t *)pack->data, &(struct listpack_edit){end, end, 0, &value, 1});
    pack->length += size;
    return true;
}

static unsigned peek(const struct rdb_reader *reader)
{
    return !reader->failed && rdb_bytes_left(reader) ? (uint8_t)reader->input.data[reader->at]
                                                     : END;
}

static bool ends_here(struct rdb_reader *reader)
{
    return rdb_read_byte(reader) == END && !rdb_bytes_left(reader);
}

static size_t read_size(struct rdb_reader *reader)
{
    unsigned first = rdb_read_byte(reader);
    if (first == END)
        rdb_fail(reader, "a size is missing");
    return first == FOUR_BYTES_FOLLOW ? rdb_read_little_endian(reader, 4) : first;
}

static int64_t read_integer(struct rdb_reader *reader)
{
    static const uint8_t sizes[256] = {
        [INT8] = 1, [INT16] = 2, [INT24] = 3, [INT32] = 4, [INT64] = 8};
    unsigned encoding = rdb_read_byte(reader);
    if (sizes[encoding])
        return rdb_read_signed(reader, sizes[encoding]);
    if (encoding < SMALL_ZERO || encoding > SMALL_TWELVE)
        rdb_fail(reader, "an unknown encoding");
    return (int64_t)encoding - SMALL_ZERO;
}

static struct listpack_value read_entry_value(struct rdb_reader *reader)
{
    if (peek(reader) > RDB_LENGTH_32_BITS)
        return listpack_integer(read_integer(reader));
    return listpack_value_of(rdb_read_raw(reader, rdb_read_length(reader)));
}

bool rdb_ziplist_to_listpack(struct bytes ziplist, struct buffer *pack)
{
    struct rdb_reader reader = {.input = ziplist};
    size_t size = rdb_read_little_endian(&reader, 4);
    size_t announced_last = rdb_read_little_endian(&reader, 4);
    size_t announced_count = rdb_read_little_endian(&reader, 2);
    if (size != ziplist.length || !begin_pack(pack))
        return false;

    size_t last = reader.at, count = 0;
    for (; peek(&reader) != END; count++) {
        size_t start = reader.at;
        if (read_size(&reader) != start - last || !append(pack, read_entry_value(&reader)))
            return false;
        last = start;
    }
    return ends_here(&reader) && last == announced_last &&
           (count == announced_count || announced_count == ZIPLIST_UNCOUNTED);
}

bool rdb_zipmap_to_listpack(struct bytes zipmap, struct buffer *pack)
{
    struct rdb_reader reader = {.input = zipmap};
    size_t announced_count = rdb_read_byte(&reader), count = 0;
    if (!begin_pack(pack))
        return false;

    for (; peek(&reader) != END; count++) {
        struct bytes field = rdb_read_raw(&reader, read_size(&reader));
        size_t length = read_size(&reader), spare = rdb_read_byte(&reader);
        struct bytes value = rdb_read_raw(&reader, length);
        rdb_read_raw(&reader, spare);
        if (!append(pack, listpack_value_of(field)) || !append(pack, listpack_value_of(value)))
            return false;
    }
    return ends_here(&reader) && (count == announced_count || announced_count >= ZIPMAP_UNCOUNTED);
}
