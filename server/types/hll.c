#include "server/types/hll.h"

#include <endian.h>
#include <math.h>

#include "server/types/hll_sparse.h"

#define MAGIC "HYLL"

enum {
    ENCODING_AT = 4,
    ESTIMATE_AT = 8, /* little-endian, and negative when it is out of date */
    ENCODING_DENSE = 0,
    ENCODING_SPARSE = 1,

    REGISTER_MASK = (1 << HLL_REGISTER_BITS) - 1,
    /* Dense registers fill whole bytes four at a time, lowest bits first. */
    GROUP_REGISTERS = 4,
    GROUP_SIZE = 3,
    /* What remains of a hash once it has chosen a register. */
    RANK_BITS = 64 - HLL_INDEX_BITS
};

/* Up to eight bytes. */
static uint64_t load_little_endian(const char *bytes, size_t size)
{
    uint64_t word = 0;
    memcpy(&word, bytes, size);
    return le64toh(word);
}

static void store_little_endian(char *bytes, size_t size, uint64_t word)
{
    word = htole64(word);
    memcpy(bytes, &word, size);
}

/* The header */

bool hll_is_dense(struct bytes string)
{
    return string.data[ENCODING_AT] == ENCODING_DENSE;
}

bool hll_is_recognized(struct bytes string)
{
    if (string.length < HLL_HEADER_SIZE || memcmp(string.data, MAGIC, strlen(MAGIC)) != 0)
        return false;
    return hll_is_dense(string) ? string.length == HLL_DENSE_SIZE
                                : string.data[ENCODING_AT] == ENCODING_SPARSE;
}

void hll_init(struct hll *hll)
{
    static const char header[HLL_HEADER_SIZE] = MAGIC;
    memcpy(hll->data, header, sizeof header);
    hll->data[ENCODING_AT] = ENCODING_SPARSE;
    hll->length = HLL_HEADER_SIZE + hll_sparse_write(hll->data + HLL_HEADER_SIZE, 0, HLL_REGISTERS);
}

bool hll_recall_estimate(struct bytes string, int64_t *estimate)
{
    *estimate = (int64_t)load_little_endian(string.data + ESTIMATE_AT, sizeof *estimate);
    return *estimate >= 0;
}

void hll_remember_estimate(struct hll *hll, int64_t estimate)
{
    store_little_endian(hll->data + ESTIMATE_AT, sizeof estimate, (uint64_t)estimate);
}

void hll_forget_estimate(struct hll *hll)
{
    int64_t estimate;
    if (hll_recall_estimate(hll_bytes(hll), &estimate))
        hll_remember_estimate(hll, estimate + INT64_MIN);
}

/* Registers */

static size_t group_offset(size_t index)
{
    return HLL_HEADER_SIZE + index / GROUP_REGISTERS * GROUP_SIZE;
}

static uint32_t load_group(const char *dense, size_t index)
{
    const uint8_t *bytes = (const uint8_t *)dense + group_offset(index);
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16;
}

static uint8_t register_in(uint32_t group, size_t index)
{
    return group >> index % GROUP_REGISTERS * HLL_REGISTER_BITS & REGISTER_MASK;
}

static enum hll_outcome raise_dense(char *dense, size_t index, unsigned value)
{
    uint32_t group = load_group(dense, index);
    unsigned old = register_in(group, index);
    if (old >= value)
        return HLL_UNCHANGED;
    group += (value - old) << index % GROUP_REGISTERS * HLL_REGISTER_BITS;
    store_little_endian(dense + group_offset(index), GROUP_SIZE, group);
    return HLL_CHANGED;
}

static void unpack_dense(const char *dense, struct hll_registers *restrict registers)
{
    for (size_t i = 0; i < HLL_REGISTERS; i += GROUP_REGISTERS) {
        uint32_t group = load_group(dense, i);
        registers->values[i] = register_in(group, 0);
        registers->values[i + 1] = register_in(group, 1);
        registers->values[i + 2] = register_in(group, 2);
        registers->values[i + 3] = register_in(group, 3);
    }
}

static bool unpack(struct bytes string, struct hll_registers *registers)
{
    if (hll_is_dense(string)) {
        unpack_dense(string.data, registers);
        return true;
    }
    if (!hll_sparse_is_whole(string))
        return false;
    memset(registers, 0, sizeof *registers);
    struct hll_run run;
    for (size_t at = HLL_HEADER_SIZE, index = 0; hll_sparse_read(string, at, &run);) {
        if (run.value)
            memset(registers->values + index, (int)run.value, run.length);
        index += run.length;
        at += run.size;
    }
    return true;
}

bool hll_merge_into(struct hll_registers *registers, struct bytes string)
{
    struct hll_registers other;
    if (!unpack(string, &other))
        return false;
    for (size_t i = 0; i < HLL_REGISTERS; i++)
        registers->values[i] =
            other.values[i] > registers->values[i] ? other.values[i] : registers->values[i];
    return true;
}

bool hll_make_dense(struct hll *hll)
{
    struct hll_registers registers;
    if (hll_is_dense(hll_bytes(hll)))
        return true;
    if (!unpack(hll_bytes(hll), &registers))
        return false;
    hll->data[ENCODING_AT] = ENCODING_DENSE;
    hll->length = HLL_DENSE_SIZE;
    memset(hll->data + HLL_HEADER_SIZE, 0, HLL_DENSE_SIZE - HLL_HEADER_SIZE);
    for (size_t i = 0; i < HLL_REGISTERS; i++)
        raise_dense(hll->data, i, registers.values[i]);
    return true;
}

static enum hll_outcome raise_register(struct hll *hll, unsigned index, unsigned value,
                                       size_t max_sparse_size)
{
    enum hll_outcome outcome;
    if (hll_is_dense(hll_bytes(hll)) ||
        !hll_sparse_raise(hll, index, value, max_sparse_size, &outcome))
        outcome = hll_make_dense(hll) ? raise_dense(hll->data, index, value) : HLL_CORRUPT;
    if (outcome == HLL_CHANGED)
        hll_forget_estimate(hll);
    return outcome;
}

bool hll_absorb(struct hll *hll, const struct hll_registers *registers, size_t max_sparse_size)
{
    for (unsigned i = 0; i < HLL_REGISTERS; i++)
        if (registers->values[i] &&
            raise_register(hll, i, registers->values[i], max_sparse_size) == HLL_CORRUPT)
            return false;
    return true;
}

/* Adding */

/* Austin Appleby's MurmurHash64A, with the seed that the format fixes. */
static uint64_t murmur_hash(struct bytes element)
{
    const uint64_t seed = 0xadc83b19, multiplier = 0xc6a4a7935bd1e995;
    const unsigned shift = 47;

    uint64_t hash = seed ^ element.length * multiplier;
    size_t at = 0;
    for (; element.length - at >= sizeof hash; at += sizeof hash) {
        uint64_t word = load_little_endian(element.data + at, sizeof word) * multiplier;
        hash = (hash ^ (word ^ word >> shift) * multiplier) * multiplier;
    }
    if (at < element.length)
        hash = (hash ^ load_little_endian(element.data + at, element.length - at)) * multiplier;
    hash = (hash ^ hash >> shift) * multiplier;
    return hash ^ hash >> shift;
}

enum hll_outcome hll_add(struct hll *hll, struct bytes element, size_t max_sparse_size)
{
    uint64_t hash = murmur_hash(element);
    int zeros = __builtin_ctzll(hash >> HLL_INDEX_BITS | UINT64_C(1) << RANK_BITS);
    return raise_register(hll, hash % HLL_REGISTERS, (unsigned)zeros + 1, max_sparse_size);
}

/*
 * Estimating, by the improved raw estimator of Otmar Ertl's "New cardinality estimation algorithms
 * for HyperLogLog sketches" (2017). Its two series are summed until a double shows no change.
 */

/* How many registers hold each value. */
struct histogram {
    unsigned counts[REGISTER_MASK + 1];
};

/* Corrects for the share of registers that are still zero. */
static double sigma(double share)
{
    if (share == 1)
        return INFINITY;
    double sum = share, weight = 1, before;
    do {
        before = sum;
        share *= share;
        sum += share * weight;
        weight *= 2;
    } while (sum != before);
    return sum;
}

/* Corrects for registers that can go no higher, given the share of the others. */
static double tau(double share)
{
    if (share == 0 || share == 1)
        return 0;
    double sum = 1 - share, weight = 1, before;
    do {
        before = sum;
        share = sqrt(share);
        weight /= 2;
        sum -= (1 - share) * (1 - share) * weight;
    } while (sum != before);
    return sum / 3;
}

static int64_t estimate_from(const struct histogram *histogram)
{
    const double total = HLL_REGISTERS, alpha = 0.5 / M_LN2;
    double sum = total * tau((total - histogram->counts[RANK_BITS + 1]) / total);
    for (size_t value = RANK_BITS; value > 0; value--)
        sum = (sum + histogram->counts[value]) / 2;
    sum += total * sigma(histogram->counts[0] / total);
    return llround(alpha * total * total / sum);
}

int64_t hll_estimate_registers(const struct hll_registers *registers)
{
    struct histogram histogram = {0};
    for (size_t i = 0; i < HLL_REGISTERS; i++)
        histogram.counts[registers->values[i]]++;
    return estimate_from(&histogram);
}

bool hll_estimate(struct bytes string, int64_t *estimate)
{
    if (hll_is_dense(string)) {
        struct hll_registers registers;
        unpack_dense(string.data, &registers);
        *estimate = hll_estimate_registers(&registers);
        return true;
    }
    if (!hll_sparse_is_whole(string))
        return false;
    struct histogram histogram = {0};
    struct hll_run run;
    for (size_t at = HLL_HEADER_SIZE; hll_sparse_read(string, at, &run); at += run.size)
        histogram.counts[run.value] += run.length;
    *estimate = estimate_from(&histogram);
    return true;
}
