#include "bench/load/tape.h"

#include <math.h>
#include <stdlib.h>

#include "bench/common/zipf.h"
#include "server/base/memory.h"

enum {
    /* A loop this long reaches nearly every key, so the server's working set is the real one. */
    DRAWS_PER_KEY = 4,
    FEWEST_DRAWS = 1 << 18,
    /* More than one thread can send. */
    MOST_DRAWS_A_SECOND = 1 << 24
};

uint64_t tape_digits(uint64_t number)
{
    char digits[KEY_DIGITS];
    for (size_t i = KEY_DIGITS; i-- > 0; number /= 10)
        digits[i] = (char)('0' + number % 10);
    uint64_t word;
    memcpy(&word, digits, sizeof word);
    return word;
}

/* Without this the hot keys would be the first, which a prefill stores side by side. */
static uint64_t scatter(uint64_t rank, uint64_t keys)
{
    const uint64_t prime_above_any_key_count = 2654435761;
    return rank * prime_above_any_key_count % keys;
}

struct tape tape_draw(const struct options *options)
{
    struct tape tape = {.length = options->keys, .requests = options->keys};
    if (!options->sequential) {
        double draws =
            fmin(DRAWS_PER_KEY * (double)options->keys, MOST_DRAWS_A_SECOND * options->seconds);
        tape.length = FEWEST_DRAWS + (size_t)draws;
        tape.requests = UINT64_MAX;
    }
    if (options->requests && options->requests < tape.length)
        tape.length = options->requests;
    tape.entries = memory_zeroed(tape.length, sizeof *tape.entries);

    struct zipf zipf = zipf_start(options->zipf, options->keys, options->seed);
    unsigned short state[3] = {1, (uint16_t)options->seed, (uint16_t)(options->seed >> 16)};
    for (size_t i = 0; i < tape.length; i++) {
        uint64_t key = options->sequential ? i : scatter(zipf_next(&zipf), options->keys);
        tape.entries[i] = tape_digits(options->first_key + key * options->key_step);
        if (erand48(state) >= options->reads)
            tape.entries[i] |= TAPE_WRITE;
    }
    return tape;
}

void tape_release(struct tape *tape)
{
    memory_free(tape->entries);
    memory_free(tape->sizes);
}
