#include "bench/load/tape.h"

#include <err.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/common/zipf.h"
#include "protocol/number.h"
#include "server/base/memory.h"

enum {
    /* A loop this long reaches nearly every key, so the server's working set is the real one. */
    DRAWS_PER_KEY = 4,
    FEWEST_DRAWS = 1 << 18,
    /* More than one thread can send. */
    MOST_DRAWS_A_SECOND = 1 << 24
};

static uint64_t digits_of(uint64_t number)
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

static struct tape record_draws(const struct options *options)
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
        tape.entries[i] = digits_of(options->first_key + key * options->key_step);
        if (erand48(state) >= options->reads)
            tape.entries[i] |= TAPE_WRITE;
    }
    return tape;
}

static bool parse_below(struct bytes text, int64_t limit, int64_t *number)
{
    return number_parse_integer(text, number) && *number >= 0 && *number < limit;
}

static struct tape record_trace(const char *path)
{
    FILE *file = fopen(path, "r");
    if (!file)
        err(EXIT_FAILURE, "cannot open %s", path);
    struct tape tape = {0};
    size_t capacity = 0;
    bool has_sizes = false;
    for (char line[32]; fgets(line, sizeof line, file); tape.length++) {
        line[strcspn(line, "\r\n")] = '\0';
        char *rest = line;
        int64_t key, size = 0;
        if (!parse_below(bytes_of(strsep(&rest, " ")), MOST_KEYS, &key))
            errx(EXIT_FAILURE, "%s:%zu: not a key's number", path, tape.length + 1);
        has_sizes |= rest && tape.length == 0;
        if (has_sizes != (rest != NULL))
            errx(EXIT_FAILURE, "%s:%zu: every line needs a size, or none", path, tape.length + 1);
        if (rest && !parse_below(bytes_of(rest), LARGEST_VALUE + 1, &size))
            errx(EXIT_FAILURE, "%s:%zu: not a value's size", path, tape.length + 1);

        if (tape.length == capacity) {
            capacity = 2 * capacity + 1024;
            tape.entries = memory_resize(tape.entries, capacity * sizeof *tape.entries);
            if (has_sizes)
                tape.sizes = memory_resize(tape.sizes, capacity * sizeof *tape.sizes);
        }
        tape.entries[tape.length] = digits_of((uint64_t)key);
        if (has_sizes)
            tape.sizes[tape.length] = (uint32_t)size;
    }
    if (ferror(file) || fclose(file) != 0)
        err(EXIT_FAILURE, "cannot read %s", path);
    tape.requests = tape.length;
    return tape;
}

struct tape tape_record(const struct options *options)
{
    struct tape tape = options->trace ? record_trace(options->trace) : record_draws(options);
    if (tape.sizes && options->write)
        errx(EXIT_FAILURE, "--write and a trace with sizes conflict");
    if (options->requests && options->requests < tape.requests)
        tape.requests = options->requests;
    return tape;
}

void tape_release(struct tape *tape)
{
    memory_free(tape->entries);
    memory_free(tape->sizes);
}
