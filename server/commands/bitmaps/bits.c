#include "server/commands/bitmaps/bits.h"

enum {
    WORD_SIZE = sizeof(uint64_t),
    /* Few enough that the counts of each byte position add up within a byte. */
    WORDS_PER_TALLY = 16,
    TALLY_SIZE = WORDS_PER_TALLY * WORD_SIZE,
    /* A block of the result stays in the nearest cache while each source is folded in. */
    BLOCK_WORDS = 128,
    BLOCK_SIZE = BLOCK_WORDS * WORD_SIZE
};

static uint64_t load_word(const char *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

static bool bit_at(const char *bits, uint64_t position)
{
    return (uint8_t)bits[position / 8] & 0x80U >> position % 8;
}

/* Fields */

/* The part of a field that lies in one byte. */
struct piece {
    unsigned width, shift, mask;
};

static struct piece first_piece(uint64_t offset, unsigned width)
{
    unsigned room = 8 - (unsigned)(offset % 8), taken = width < room ? width : room;
    return (struct piece){taken, room - taken, (1U << taken) - 1};
}

uint64_t bits_read(struct bytes bits, uint64_t offset, unsigned width)
{
    uint64_t value = 0;
    while (width) {
        struct piece piece = first_piece(offset, width);
        unsigned byte = offset / 8 < bits.length ? (uint8_t)bits.data[offset / 8] : 0;
        value = value << piece.width | (byte >> piece.shift & piece.mask);
        offset += piece.width;
        width -= piece.width;
    }
    return value;
}

void bits_write(char *bits, uint64_t offset, unsigned width, uint64_t value)
{
    while (width) {
        struct piece piece = first_piece(offset, width);
        width -= piece.width;
        unsigned kept = (uint8_t)bits[offset / 8] & ~(piece.mask << piece.shift);
        bits[offset / 8] = (char)(kept | (value >> width & piece.mask) << piece.shift);
        offset += piece.width;
    }
}

/* Counting and searching */

/* Each byte becomes the count of its bits. Unlike a popcount instruction, every CPU has this. */
static uint64_t count_in_each_byte(uint64_t word)
{
    word -= word >> 1 & 0x5555555555555555;
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
    return (word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f;
}

static uint64_t sum_bytes(uint64_t word)
{
    word = (word & 0x00ff00ff00ff00ff) + (word >> 8 & 0x00ff00ff00ff00ff);
    return word * 0x0001000100010001 >> 48;
}

static uint64_t count_in_bytes(const char *bytes, size_t length)
{
    uint64_t count = 0;
    for (; length >= TALLY_SIZE; bytes += TALLY_SIZE, length -= TALLY_SIZE) {
        uint64_t tally = 0;
        for (size_t i = 0; i < WORDS_PER_TALLY; i++)
            tally += count_in_each_byte(load_word(bytes + i * WORD_SIZE));
        count += sum_bytes(tally);
    }
    for (; length >= WORD_SIZE; bytes += WORD_SIZE, length -= WORD_SIZE)
        count += sum_bytes(count_in_each_byte(load_word(bytes)));
    while (length)
        count += count_in_each_byte((uint8_t)bytes[--length]);
    return count;
}

uint64_t bits_count(const char *bits, struct bit_range range)
{
    uint64_t count = 0;
    while (range.first < range.end && range.first % 8)
        count += bit_at(bits, range.first++);
    while (range.first < range.end && range.end % 8)
        count += bit_at(bits, --range.end);
    return count + count_in_bytes(bits + range.first / 8, (range.end - range.first) / 8);
}

uint64_t bits_find(const char *bits, struct bit_range range, bool bit)
{
    const uint64_t word_without = bit ? 0 : UINT64_MAX;
    uint64_t at = range.first;
    for (; at < range.end && at % 8; at++)
        if (bit_at(bits, at) == bit)
            return at;
    while (at + 64 <= range.end && load_word(bits + at / 8) == word_without)
        at += 64;
    while (at < range.end && bit_at(bits, at) != bit)
        at++;
    return at;
}

/* Combining */

/* A whole block of the source from `offset` on, which is built in `space` if it needs padding. */
static const char *block_of(struct bytes source, size_t offset, char space[BLOCK_SIZE])
{
    if (offset + BLOCK_SIZE <= source.length)
        return source.data + offset;
    memset(space, 0, BLOCK_SIZE);
    if (offset < source.length)
        memcpy(space, source.data + offset, source.length - offset);
    return space;
}

static void fold_in(enum bit_operation operation, uint64_t *restrict block,
                    const char *restrict source)
{
    if (operation == BITS_AND)
        for (size_t i = 0; i < BLOCK_WORDS; i++)
            block[i] &= load_word(source + i * WORD_SIZE);
    else if (operation == BITS_OR)
        for (size_t i = 0; i < BLOCK_WORDS; i++)
            block[i] |= load_word(source + i * WORD_SIZE);
    else
        for (size_t i = 0; i < BLOCK_WORDS; i++)
            block[i] ^= load_word(source + i * WORD_SIZE);
}

void bits_combine(enum bit_operation operation, const struct bytes *sources, size_t source_count,
                  char *result, size_t length)
{
    /* NOT is XOR with all ones. */
    bool starts_with_ones = operation == BITS_AND || operation == BITS_NOT;
    uint64_t block[BLOCK_WORDS];
    char space[BLOCK_SIZE];
    for (size_t offset = 0; offset < length; offset += BLOCK_SIZE) {
        memset(block, starts_with_ones ? 0xff : 0, sizeof block);
        for (size_t i = 0; i < source_count; i++)
            fold_in(operation, block, block_of(sources[i], offset, space));
        memcpy(result + offset, block, length - offset < BLOCK_SIZE ? length - offset : BLOCK_SIZE);
    }
}
