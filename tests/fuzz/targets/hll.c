/* A string that a client passes off as a HyperLogLog. The first line is an element to add. */
#include "server/types/hll.h"

#include "tests/fuzz/fuzz.h"

enum {
    MAX_SPARSE_SIZE = 200
};

static char space[HLL_MAX_SIZE];

static struct hll_registers registers_of(const struct hll *hll)
{
    struct hll_registers registers = {0};
    REQUIRE(hll_merge_into(&registers, hll_bytes(hll)));
    return registers;
}

static struct hll editable(struct bytes string)
{
    return (struct hll){memcpy(space, string.data, string.length), string.length};
}

/* The sparse form and the dense one must agree, before an addition and after. */
static void check_sound(struct bytes string, struct bytes element)
{
    struct hll hll = editable(string);
    enum hll_outcome outcome = hll_add(&hll, element, MAX_SPARSE_SIZE);
    struct hll_registers added = registers_of(&hll);
    REQUIRE(outcome != HLL_CORRUPT && hll_add(&hll, element, MAX_SPARSE_SIZE) == HLL_UNCHANGED);

    hll = editable(string);
    REQUIRE(hll_make_dense(&hll) && hll_add(&hll, element, MAX_SPARSE_SIZE) == outcome);
    struct hll_registers dense = registers_of(&hll);
    REQUIRE(memcmp(&added, &dense, sizeof dense) == 0);
}

static void run(struct bytes input)
{
    struct bytes element = fuzz_take_line(&input);
    if (!hll_is_recognized(input) || input.length > HLL_MAX_SIZE)
        return;
    struct hll_registers registers = {0};
    int64_t estimate;
    bool is_sound = hll_estimate(input, &estimate);
    REQUIRE(hll_merge_into(&registers, input) == is_sound);
    if (is_sound) {
        REQUIRE(estimate == hll_estimate_registers(&registers));
        check_sound(input, element);
    } else {
        struct hll hll = editable(input);
        hll_add(&hll, element, MAX_SPARSE_SIZE);
        REQUIRE(!hll_estimate(hll_bytes(&hll), &estimate));
    }
}

static void write_seeds(void)
{
    struct hll hll = {space, 0};
    hll_init(&hll);
    for (unsigned count = 0; count <= 256; count++) {
        if ((count & (count - 1)) == 0) {
            struct buffer seed = {0};
            buffer_printf(&seed, "element\n");
            buffer_append(&seed, hll_bytes(&hll));
            fuzz_seed_buffer(&seed);
        }
        hll_add(&hll, (struct bytes){(char *)&count, sizeof count}, MAX_SPARSE_SIZE);
    }
}

FUZZ_TARGET("hll", run, .write_seeds = write_seeds)
