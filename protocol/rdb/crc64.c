#include "protocol/rdb/crc64.h"

#include <endian.h>

#define POLYNOMIAL UINT64_C(0x95ac9329ac4bc9b5)

enum {
    STRIDE = 16
};

/* effects[n][byte] is the checksum of that byte followed by n zeros. */
static uint64_t effects[STRIDE][256];

static uint64_t add_byte(uint64_t crc, uint8_t byte)
{
    return effects[0][(uint8_t)crc ^ byte] ^ crc >> 8;
}

__attribute__((constructor)) static void compute_effects(void)
{
    for (unsigned byte = 0; byte < 256; byte++) {
        uint64_t crc = byte;
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? POLYNOMIAL : 0);
        effects[0][byte] = crc;
    }
    for (unsigned zeros = 1; zeros < STRIDE; zeros++)
        for (unsigned byte = 0; byte < 256; byte++)
            effects[zeros][byte] = add_byte(effects[zeros - 1][byte], 0);
}

static inline uint64_t effect_of_word(uint64_t word, unsigned zeros_after)
{
    uint64_t effect = 0;
#pragma GCC unroll 8
    for (unsigned i = 0; i < 8; i++)
        effect ^= effects[zeros_after + 7 - i][(uint8_t)(word >> 8 * i)];
    return effect;
}

uint64_t crc64(uint64_t crc, struct bytes bytes)
{
    size_t at = 0;
    for (; bytes.length - at >= STRIDE; at += STRIDE) {
        uint64_t words[2];
        memcpy(words, bytes.data + at, sizeof words);
        crc = effect_of_word(le64toh(words[1]), 0) ^ effect_of_word(le64toh(words[0]) ^ crc, 8);
    }
    for (; at < bytes.length; at++)
        crc = add_byte(crc, (uint8_t)bytes.data[at]);
    return crc;
}
