#include "protocol/listpack.h"

/* An entry's first byte. Those below STRING_32 keep part of the value or length in the low bits. */
enum {
    STRING_6 = 0x80, /* anything lower is a 7-bit integer */
    INTEGER_13 = 0xc0,
    STRING_12 = 0xe0,
    STRING_32 = 0xf0,
    INTEGER_16 = 0xf1,
    INTEGER_64 = 0xf4,
    TERMINATOR = 0xff
};

enum {
    COUNT_OFFSET = 4,
    COUNT_UNKNOWN = 0xffff,
    MAX_HEAD_SIZE = 9,
    MAX_TRAILER_SIZE = 5,
    SMALLEST_WITH_SHORT_TRAILER = (1 << 14) - 1
};

/* In bytes, from INTEGER_16 to INTEGER_64. */
static const uint8_t integer_widths[] = {2, 3, 4, 8};

static inline uint64_t load(const uint8_t *bytes, size_t width)
{
    uint64_t value = 0;
    for (size_t i = 0; i < width; i++)
        value |= (uint64_t)bytes[i] << 8 * i;
    return value;
}

static inline void store(uint8_t *bytes, uint64_t value, size_t width)
{
    for (size_t i = 0; i < width; i++)
        bytes[i] = (uint8_t)(value >> 8 * i);
}

static inline int64_t extend_sign(uint64_t value, size_t bits)
{
    uint64_t sign = (uint64_t)1 << (bits - 1) % 64;
    return (int64_t)((value ^ sign) - sign);
}

/* The head is all of an integer, or what comes before a string's bytes. */
static inline size_t head_size(uint8_t first)
{
    if (first < INTEGER_13)
        return 1;
    if (first < STRING_32)
        return 2;
    return first == STRING_32 ? 5 : 1 + (size_t)integer_widths[first - INTEGER_16];
}

/* Returns the size of the entry without its trailer. */
static inline __attribute__((always_inline)) size_t decode(const uint8_t *entry,
                                                           struct listpack_value *value)
{
    uint8_t first = entry[0];
    size_t head = head_size(first);
    const char *data = (const char *)entry + head;

    *value = (struct listpack_value){0};
    if (first < STRING_6)
        value->integer = first;
    else if (first < INTEGER_13)
        value->string = (struct bytes){data, first & 0x3fu};
    else if (first < STRING_12)
        value->integer = extend_sign((first & 0x1fu) << 8 | entry[1], 13);
    else if (first < STRING_32)
        value->string = (struct bytes){data, (first & 0x0fu) << 8 | entry[1]};
    else if (first == STRING_32)
        value->string = (struct bytes){data, load(entry + 1, 4)};
    else
        value->integer = extend_sign(load(entry + 1, head - 1), 8 * (head - 1));
    return head + value->string.length;
}

static size_t encode_integer(uint8_t *head, int64_t integer)
{
    uint64_t bits = (uint64_t)integer;
    if (bits < STRING_6) {
        head[0] = (uint8_t)bits;
        return 1;
    }
    uint64_t magnitude = integer < 0 ? ~bits : bits;
    if (magnitude < 1 << 12) {
        head[0] = (uint8_t)(INTEGER_13 | (bits >> 8 & 0x1f));
        head[1] = (uint8_t)bits;
        return 2;
    }
    size_t kind =
        (size_t)(magnitude >= 1u << 15) + (magnitude >= 1u << 23) + (magnitude >= 1u << 31);
    head[0] = (uint8_t)(INTEGER_16 + kind);
    store(head + 1, bits, integer_widths[kind]);
    return head_size(head[0]);
}

static size_t encode_head(uint8_t *head, struct listpack_value value)
{
    if (!value.string.data)
        return encode_integer(head, value.integer);
    size_t length = value.string.length;
    if (length < 1 << 6) {
        head[0] = (uint8_t)(STRING_6 | length);
    } else if (length < 1 << 12) {
        head[0] = (uint8_t)(STRING_12 | length >> 8);
        head[1] = (uint8_t)length;
    } else {
        head[0] = STRING_32;
        store(head + 1, length, 4);
    }
    return head_size(head[0]);
}

/* All limits but the first are one short of what seven bits a byte could hold, as in Redis 7. */
static inline size_t trailer_size(size_t size)
{
    if (__builtin_expect(size < 1 << 7, 1))
        return 1;
    return (size_t)2 + (size >= (1 << 14) - 1) + (size >= (1 << 21) - 1) + (size >= (1 << 28) - 1);
}

/* Read backwards, it gives the low seven bits first, and a set top bit means that more follow. */
static size_t encode_trailer(uint8_t *trailer, size_t size)
{
    size_t width = trailer_size(size);
    for (size_t i = width; i-- > 0; size >>= 7)
        trailer[i] = (uint8_t)((size & 0x7f) | (i ? 0x80 : 0));
    return width;
}

static size_t encode(uint8_t *entry, struct listpack_value value)
{
    size_t size = encode_head(entry, value);
    if (value.string.data)
        memcpy(entry + size, value.string.data, value.string.length);
    size += value.string.length;
    return size + encode_trailer(entry + size, size);
}

/* Returns the size of the entry, or 0 unless it is well formed and within `room` bytes. */
static size_t validate_entry(const uint8_t *entry, size_t room)
{
    if (entry[0] > INTEGER_64 || head_size(entry[0]) > room)
        return 0;
    struct listpack_value value;
    uint8_t trailer[MAX_TRAILER_SIZE];
    size_t size = decode(entry, &value);
    size_t width = encode_trailer(trailer, size);
    return size + width <= room && memcmp(entry + size, trailer, width) == 0 ? size + width : 0;
}

bool listpack_validate(struct bytes bytes)
{
    const uint8_t *pack = (const uint8_t *)bytes.data;
    if (bytes.length < LISTPACK_EMPTY_SIZE || listpack_size(pack) != bytes.length)
        return false;

    size_t end = bytes.length - 1, count = 0;
    for (size_t at = LISTPACK_FIRST; at < end; count++) {
        size_t size = validate_entry(pack + at, end - at);
        if (!size)
            return false;
        at += size;
    }
    size_t stated = load(pack + COUNT_OFFSET, 2);
    return pack[end] == TERMINATOR && (stated == count || stated == COUNT_UNKNOWN);
}

static void set_bounds(uint8_t *pack, size_t size, size_t count)
{
    store(pack, size, 4);
    store(pack + COUNT_OFFSET, count < COUNT_UNKNOWN ? count : COUNT_UNKNOWN, 2);
    pack[size - 1] = TERMINATOR;
}

/* Whether the trailer for that size begins with a zero, which later releases leave out. */
static bool is_disputed(size_t size)
{
    return size >= SMALLEST_WITH_SHORT_TRAILER &&
           size == ((size_t)1 << 7 * (trailer_size(size) - 1)) - 1;
}

/* Whether the entry is well formed but for a trailer that lacks its first byte, a zero. */
static bool has_short_trailer(const uint8_t *entry, size_t room, size_t *size)
{
    if (entry[0] != STRING_32 || head_size(STRING_32) > room)
        return false;
    struct listpack_value value;
    *size = decode(entry, &value);
    size_t width = trailer_size(*size) - 1;
    return is_disputed(*size) && *size + width <= room && entry[*size] == 0x7f &&
           memcmp(entry + *size + 1, "\xff\xff\xff", width - 1) == 0;
}

size_t listpack_widen(struct bytes bytes, uint8_t *copy)
{
    const uint8_t *pack = (const uint8_t *)bytes.data;
    if (bytes.length < SMALLEST_WITH_SHORT_TRAILER || listpack_size(pack) != bytes.length)
        return bytes.length;

    size_t end = bytes.length - 1, added = 0;
    for (size_t at = LISTPACK_FIRST, size; at < end; at += size) {
        bool is_short = has_short_trailer(pack + at, end - at, &size);
        if (!is_short && !(size = validate_entry(pack + at, end - at)))
            return bytes.length;
        if (copy)
            memcpy(copy + at + added, pack + at, size);
        if (is_short) {
            if (copy)
                encode_trailer(copy + at + added + size, size);
            size += trailer_size(size) - 1;
            added++;
        }
    }
    if (copy) {
        store(copy, bytes.length + added, 4);
        memcpy(copy + COUNT_OFFSET, pack + COUNT_OFFSET, 2);
        copy[end + added] = pack[end];
    }
    return bytes.length + added;
}

size_t listpack_count_disputed(const uint8_t *pack)
{
    if (listpack_size(pack) < SMALLEST_WITH_SHORT_TRAILER)
        return 0;
    size_t count = 0;
    for (size_t at = LISTPACK_FIRST, size; pack[at] != TERMINATOR; at += size + trailer_size(size))
        count += is_disputed(size = decode(pack + at, &(struct listpack_value){0}));
    return count;
}

void listpack_narrow(const uint8_t *pack, uint8_t *copy)
{
    uint8_t *end = copy + LISTPACK_FIRST;
    for (size_t at = LISTPACK_FIRST; pack[at] != TERMINATOR;) {
        size_t size = decode(pack + at, &(struct listpack_value){0});
        size_t width = trailer_size(size), dropped = is_disputed(size);
        uint8_t *trailer = mempcpy(end, pack + at, size);
        end = mempcpy(trailer, pack + at + size + dropped, width - dropped);
        *trailer &= 0x7f;
        at += size + width;
    }
    set_bounds(copy, (size_t)(end + 1 - copy), listpack_count(pack));
}

void listpack_init(uint8_t *pack)
{
    set_bounds(pack, LISTPACK_EMPTY_SIZE, 0);
}

static inline __attribute__((always_inline)) struct listpack_value step(const uint8_t *pack,
                                                                        size_t *at)
{
    struct listpack_value value;
    size_t size = decode(pack + *at, &value);
    *at += size + trailer_size(size);
    return value;
}

size_t listpack_count(const uint8_t *pack)
{
    size_t count = load(pack + COUNT_OFFSET, 2);
    if (count != COUNT_UNKNOWN)
        return count;
    count = 0;
    for (size_t at = LISTPACK_FIRST; pack[at] != TERMINATOR; count++)
        step(pack, &at);
    return count;
}

size_t listpack_forward(const uint8_t *pack, size_t at, size_t count)
{
    while (count--)
        step(pack, &at);
    return at;
}

size_t listpack_backward(const uint8_t *pack, size_t at, size_t count)
{
    while (count--) {
        size_t size = 0, shift = 0;
        do {
            size |= (size_t)(pack[--at] & 0x7f) << shift;
            shift += 7;
        } while (pack[at] & 0x80);
        at -= size;
    }
    return at;
}

size_t listpack_seek(const uint8_t *pack, size_t index)
{
    size_t count = listpack_count(pack);
    return index <= count / 2 ? listpack_forward(pack, LISTPACK_FIRST, index)
                              : listpack_backward(pack, listpack_end(pack), count - index);
}

struct listpack_value listpack_get(const uint8_t *pack, size_t at)
{
    return step(pack, &at);
}

struct listpack_value listpack_read(const uint8_t *pack, size_t *at)
{
    return step(pack, at);
}

/* Names in one collection tend to share a prefix, so the last byte tells them apart soonest. */
static inline bool same_string(struct bytes a, struct bytes b)
{
    return a.length == b.length &&
           (a.length == 0 || (a.data[a.length - 1] == b.data[a.length - 1] &&
                              memcmp(a.data, b.data, a.length) == 0));
}

size_t listpack_find(const uint8_t *pack, struct bytes text, size_t stride)
{
    int64_t integer = 0;
    bool is_integer = number_parse_integer(text, &integer);
    for (size_t at = LISTPACK_FIRST; pack[at] != TERMINATOR;) {
        size_t start = at;
        struct listpack_value value = step(pack, &at);
        if (value.string.data ? same_string(value.string, text)
                              : is_integer && value.integer == integer)
            return start;
        for (size_t i = 1; i < stride; i++)
            step(pack, &at);
    }
    return 0;
}

struct listpack_value listpack_value_of(struct bytes text)
{
    int64_t integer;
    if (number_parse_integer(text, &integer))
        return listpack_integer(integer);
    return (struct listpack_value){.string = text.data ? text : bytes_of("")};
}

size_t listpack_entry_size(struct listpack_value value)
{
    uint8_t head[MAX_HEAD_SIZE];
    size_t size = encode_head(head, value) + value.string.length;
    return size + trailer_size(size);
}

size_t listpack_size_after(const uint8_t *pack, const struct listpack_edit *edit)
{
    size_t size = listpack_size(pack) - (edit->to - edit->from);
    for (size_t i = 0; i < edit->added; i++)
        size += listpack_entry_size(edit->values[i]);
    return size;
}

void listpack_apply(uint8_t *pack, const struct listpack_edit *edit)
{
    size_t count = load(pack + COUNT_OFFSET, 2);
    if (edit->removed)
        count = listpack_count(pack) - edit->removed;
    size_t size = listpack_size_after(pack, edit);
    size_t rest = listpack_size(pack) - edit->to;
    if (size - rest != edit->to)
        memmove(pack + size - rest, pack + edit->to, rest);

    for (size_t i = 0, at = edit->from; i < edit->added; i++)
        at += encode(pack + at, edit->values[i]);
    set_bounds(pack, size, count + edit->added);
}

void listpack_append_from(uint8_t *pack, const uint8_t *source, size_t from, size_t to,
                          size_t count)
{
    memcpy(pack + listpack_end(pack), source + from, to - from);
    set_bounds(pack, listpack_size(pack) + to - from, load(pack + COUNT_OFFSET, 2) + count);
}
