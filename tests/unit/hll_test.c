#include "server/types/hll.h"

#include <stdlib.h>

#include "tests/support/test.h"

static enum hll_outcome add_random(struct hll *hll, uint64_t *seed, size_t max_sparse_size)
{
    uint64_t element = test_random(seed);
    return hll_add(hll, (struct bytes){(const char *)&element, sizeof element}, max_sparse_size);
}

/* From a block of the exact size, so that a sanitizer sees any read past the end. */
static bool is_readable(const struct hll *hll)
{
    static struct hll_registers registers;
    char *copy = malloc(hll->length);
    CHECK(copy);
    struct bytes string = {memcpy(copy, hll->data, hll->length), hll->length};
    int64_t estimate;
    bool is_estimated = hll_estimate(string, &estimate);
    CHECK_INT(hll_merge_into(&registers, string), is_estimated);
    free(copy);
    return is_estimated;
}

static void damage(struct hll *hll, uint64_t *seed)
{
    size_t at = HLL_HEADER_SIZE + test_random(seed) % (hll->length - HLL_HEADER_SIZE);
    hll->data[at] = (char)test_random(seed);
    if (test_random(seed) % 4 == 0)
        hll->length = at + 1;
}

TEST(damage_is_found_and_adding_does_not_hide_it)
{
    static char space[HLL_MAX_SIZE];
    uint64_t seed = 1;
    int corrupt = 0;
    for (int round = 0; round < 2000; round++) {
        struct hll hll = {space, 0};
        hll_init(&hll);
        for (int i = round % 40; i > 0; i--)
            add_random(&hll, &seed, SIZE_MAX);
        damage(&hll, &seed);

        bool was_readable = is_readable(&hll);
        corrupt += !was_readable;
        for (int i = 0; i < 20; i++)
            CHECK(add_random(&hll, &seed, 100) != HLL_CORRUPT || !was_readable);
        CHECK_INT(is_readable(&hll), was_readable);
        CHECK_INT(hll_make_dense(&hll), was_readable);
    }
    CHECK_BETWEEN(corrupt, 1000, 1990);
}

TEST(a_corrupt_string_of_the_largest_size_does_not_grow)
{
    static char space[HLL_MAX_SIZE];
    struct hll hll = {space, 0};
    uint64_t seed = 1;
    hll_init(&hll);
    /* Runs of 16,384 zeros each, far more than there are registers. */
    for (; hll.length < HLL_MAX_SIZE; hll.length += 2)
        memcpy(space + hll.length, space + HLL_HEADER_SIZE, 2);
    CHECK_INT(add_random(&hll, &seed, SIZE_MAX), HLL_CORRUPT);
    CHECK_INT(hll.length, HLL_MAX_SIZE);
    CHECK(!is_readable(&hll));
}

TEST(a_value_too_high_for_a_run_makes_it_dense)
{
    static char space[HLL_MAX_SIZE];
    static struct hll_registers written, read;
    struct hll hll = {space, 0};
    hll_init(&hll);
    written.values[0] = 32;
    CHECK(hll_absorb(&hll, &written, SIZE_MAX) && !hll_is_dense(hll_bytes(&hll)));
    written.values[HLL_REGISTERS - 1] = 33;
    CHECK(hll_absorb(&hll, &written, SIZE_MAX) && hll_is_dense(hll_bytes(&hll)));
    CHECK(hll_merge_into(&read, hll_bytes(&hll)));
    CHECK(memcmp(&read, &written, sizeof read) == 0);
}
