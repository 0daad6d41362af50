/* Counting, searching and combining whole runs of bits. */
#include "server/base/memory.h"
#include "server/commands/bitmaps/bits.h"
#include "server/engine/changes.h"

/* As a client gives it: both ends included, and negative ones counted from the end. */
struct span {
    int64_t start, end;
    unsigned unit; /* in bits */
};

static const struct span whole_string = {0, -1, 8};

static bool read_unit(const struct call *call, size_t index, struct span *span)
{
    if (index >= call->argc || arg_is(call, index, "byte"))
        return true;
    span->unit = 1;
    return arg_is(call, index, "bit") || call_fail(call, ERROR_SYNTAX);
}

static int64_t from_start(int64_t index, int64_t length)
{
    return index >= 0 ? index : index < -length ? 0 : index + length;
}

static struct bit_range resolve(struct span span, struct bytes bits)
{
    int64_t length = (int64_t)(bits.length * 8 / span.unit);
    int64_t start = from_start(span.start, length), end = from_start(span.end, length);
    if (end >= length)
        end = length - 1;
    if (start > end)
        return (struct bit_range){0};
    return (struct bit_range){(uint64_t)start * span.unit, (uint64_t)(end + 1) * span.unit};
}

static void count_in_span(const struct call *call, struct bytes bits)
{
    struct span span = whole_string;
    if (call->argc == 3 || call->argc > 5) {
        call_fail(call, ERROR_SYNTAX);
        return;
    }
    if (call->argc > 2 && !(arg_integer(call, 2, &span.start) && arg_integer(call, 3, &span.end)))
        return;
    if (span.end < span.start && span.start < 0)
        reply_integer(call->reply, 0);
    else if (read_unit(call, 4, &span))
        reply_count(call->reply, bits_count(bits.data, resolve(span, bits)));
}

static void bitcount_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    struct bytes bits;
    if (!find_string(call, &key, ACCESS_READ, &item) || !read_string(call, item, &bits))
        return;
    if (item)
        count_in_span(call, bits);
    else
        reply_integer(call->reply, 0);
}

static void find_in_span(const struct call *call, struct bytes bits, bool bit)
{
    struct span span = whole_string;
    bool has_end = call->argc > 4;
    if ((call->argc > 6 && !call_fail(call, ERROR_SYNTAX)) ||
        (call->argc > 3 && !arg_integer(call, 3, &span.start)) || !read_unit(call, 5, &span) ||
        (has_end && !arg_integer(call, 4, &span.end)))
        return;

    struct bit_range range = resolve(span, bits);
    uint64_t position = bits_find(bits.data, range, bit);
    /* With no end given, zeros are taken to follow the string. */
    bool is_found = position < range.end || (!bit && !has_end && range.first < range.end);
    reply_integer(call->reply, is_found ? (int64_t)position : -1);
}

static void bitpos_command(struct call *call)
{
    struct key key = call_key(call, 1);
    struct item *item;
    struct bytes bits;
    int64_t bit;
    if (!arg_integer(call, 2, &bit) ||
        (bit != 0 && bit != 1 && !call_fail(call, "ERR The bit argument must be 1 or 0.")) ||
        !find_string(call, &key, ACCESS_READ, &item) || !read_string(call, item, &bits))
        return;
    if (item)
        find_in_span(call, bits, bit);
    else
        reply_integer(call->reply, bit ? -1 : 0);
}

/* BITOP */

enum {
    FIRST_SOURCE = 3
};

struct combination {
    enum bit_operation operation;
    size_t key_count;
    struct bytes *sources; /* in no order, and with none yet for the next two */
    size_t source_count;
    size_t uses_of_destination;
    struct buffer folded; /* the compressed sources as one, since all would not fit expanded */
    size_t length;        /* of the longest source */
};

static bool read_operation(const struct call *call, struct combination *combination)
{
    static const char *const names[] = {
        [BITS_AND] = "and", [BITS_OR] = "or", [BITS_XOR] = "xor", [BITS_NOT] = "not"};
    for (enum bit_operation operation = 0; operation < COUNT_OF(names); operation++) {
        if (!arg_is(call, 1, names[operation]))
            continue;
        combination->operation = operation;
        return operation != BITS_NOT || combination->key_count == 1 ||
               call_fail(call, "ERR BITOP NOT must be called with a single source key.");
    }
    return call_fail(call, ERROR_SYNTAX);
}

static bool fold(struct combination *combination, struct bytes bits)
{
    struct buffer *folded = &combination->folded;
    size_t length = bits.length > folded->length ? bits.length : folded->length;
    bool is_first = !folded->data;
    if (!buffer_reserve(folded, length - folded->length))
        return false;
    if (is_first)
        memcpy(folded->data, bits.data, length);
    else
        bits_combine(combination->operation, (struct bytes[]){buffer_bytes(folded), bits}, 2,
                     folded->data, length);
    folded->length = length;
    return true;
}

static bool read_sources(const struct call *call, struct combination *combination)
{
    for (size_t i = 0; i < combination->key_count; i++) {
        struct key key = call_key(call, FIRST_SOURCE + i);
        struct item *item;
        struct bytes bits;
        if (!find_string(call, &key, ACCESS_READ, &item) || !read_string(call, item, &bits))
            return false;
        if (bits.length > combination->length)
            combination->length = bits.length;
        if (bytes_equal(key.name, call->argv[2]))
            combination->uses_of_destination++;
        else if (!item || !item_is_compressed(item))
            combination->sources[combination->source_count++] = bits;
        else if (!fold(combination, bits))
            return call_fail(call, ERROR_OUT_OF_MEMORY);
        item_strings_release();
    }
    if (combination->folded.data)
        combination->sources[combination->source_count++] = buffer_bytes(&combination->folded);
    return true;
}

static bool store_combination(const struct call *call, struct combination *combination)
{
    struct key key = call_key(call, 2);
    struct item *old = store_find(&key, ACCESS_WRITE);
    if (combination->length == 0) {
        if (old)
            key_delete(call, &key, old);
        return true;
    }
    struct item *item = store_resize_string(&key, old, combination->length);
    if (!item)
        return call_fail(call, ERROR_OUT_OF_MEMORY);

    /* The destination may be a source too. It may have moved, and has only gained padding. */
    for (size_t i = 0; i < combination->uses_of_destination; i++)
        combination->sources[combination->source_count++] =
            (struct bytes){item_writable_value(item), combination->length};
    bits_combine(combination->operation, combination->sources, combination->source_count,
                 item_writable_value(item), combination->length);
    store_set_expiry(&key, item, NEVER_EXPIRES);
    key_changed(call, &key, NOTIFY_STRING, "set");
    return true;
}

static void bitop_command(struct call *call)
{
    struct combination combination = {.key_count = call->argc - FIRST_SOURCE};
    combination.sources = memory_alloc(combination.key_count * sizeof *combination.sources);
    if (read_operation(call, &combination) && read_sources(call, &combination) &&
        store_combination(call, &combination))
        reply_count(call->reply, combination.length);
    memory_free(combination.sources);
    buffer_release(&combination.folded);
}

static struct command bit_range_commands[] = {
    {"bitcount", bitcount_command, -2, CMD_READONLY | CMD_OPTIMISTIC,
     .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)}, .syntax = "key [start end [BYTE | BIT]]",
     .summary = "Counts the bits that are set in a string."},
    {"bitpos", bitpos_command, -3, CMD_READONLY | CMD_OPTIMISTIC,
     .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)}, .syntax = "key bit [start [end [BYTE | BIT]]]",
     .summary = "Finds the first one or zero in a string."},
    {"bitop", bitop_command, -4, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEY_AT(2, KEY_OW | KEY_UPDATE), KEYS_FROM(FIRST_SOURCE, -1, 1, KEY_RO | KEY_ACCESS)},
     .syntax = "(AND | OR | XOR | NOT) destination key [key ...]",
     .summary = "Combines strings bit by bit, and stores the result."},
};
COMMAND_FAMILY(bit_range_commands, "bitmap", CATEGORY_BITMAP)
