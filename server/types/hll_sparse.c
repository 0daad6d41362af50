#include "server/types/hll_sparse.h"

enum {
    MAX_VALUE = 32,
    MAX_VALUE_RUN = 4,
    MAX_SHORT_ZERO_RUN = 64,
    /* A long run of zeros, one register, and another long run. */
    MAX_SPLIT_SIZE = 5,
    /* How far joining looks. Any other figure would give other bytes than Redis's. */
    JOINING_STEPS = 5
};

size_t hll_sparse_write(char *to, unsigned value, unsigned length)
{
    if (length == 0)
        return 0;
    if (value || length <= MAX_SHORT_ZERO_RUN) {
        to[0] = (char)((value ? 0x80 | (value - 1) << 2 : 0) | (length - 1));
        return 1;
    }
    to[0] = (char)(0x40 | (length - 1) >> 8);
    to[1] = (char)(length - 1);
    return 2;
}

bool hll_sparse_is_whole(struct bytes string)
{
    size_t at = HLL_HEADER_SIZE, covered = 0;
    for (struct hll_run run; covered < HLL_REGISTERS && hll_sparse_read(string, at, &run);) {
        covered += run.length;
        at += run.size;
    }
    return covered == HLL_REGISTERS && at == string.length;
}

/* Where a register is. */
struct place {
    struct hll_run run;
    size_t at, previous_at; /* the same for the first run */
    unsigned preceding;     /* registers of its run */
};

static bool locate(struct bytes string, unsigned index, struct place *place)
{
    size_t at = HLL_HEADER_SIZE, previous_at = at;
    for (struct hll_run run; hll_sparse_read(string, at, &run); at += run.size) {
        if (index < run.length) {
            *place = (struct place){run, at, previous_at, index};
            return true;
        }
        index -= run.length;
        previous_at = at;
    }
    return false;
}

static void splice(struct hll *hll, size_t at, size_t old_size, struct bytes runs)
{
    memmove(hll->data + at + runs.length, hll->data + at + old_size, hll->length - at - old_size);
    memcpy(hll->data + at, runs.data, runs.length);
    hll->length = hll->length - old_size + runs.length;
}

static void join_equal_runs(struct hll *hll, size_t at)
{
    struct hll_run run, next;
    for (int step = 0; step < JOINING_STEPS && hll_sparse_read(hll_bytes(hll), at, &run); step++) {
        if (run.value && hll_sparse_read(hll_bytes(hll), at + run.size, &next) &&
            next.value == run.value && run.length + next.length <= MAX_VALUE_RUN) {
            char joined[MAX_SPLIT_SIZE];
            size_t size = hll_sparse_write(joined, run.value, run.length + next.length);
            splice(hll, at, run.size + next.size, (struct bytes){joined, size});
        } else {
            at += run.size;
        }
    }
}

bool hll_sparse_raise(struct hll *hll, unsigned index, unsigned value, size_t max_size,
                      enum hll_outcome *outcome)
{
    if (value > MAX_VALUE)
        return false;
    struct place place;
    bool is_found = locate(hll_bytes(hll), index, &place);
    if (!is_found || place.run.value >= value) {
        *outcome = is_found ? HLL_UNCHANGED : HLL_CORRUPT;
        return true;
    }

    char split[MAX_SPLIT_SIZE];
    size_t size = hll_sparse_write(split, place.run.value, place.preceding);
    size += hll_sparse_write(split + size, value, 1);
    size += hll_sparse_write(split + size, place.run.value, place.run.length - place.preceding - 1);
    size_t length = hll->length - place.run.size + size;
    if (length > hll->length && (length > max_size || length > HLL_MAX_SIZE))
        return false;

    splice(hll, place.at, place.run.size, (struct bytes){split, size});
    join_equal_runs(hll, place.previous_at);
    *outcome = HLL_CHANGED;
    return true;
}
