#include "bench/sim/progress.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

enum {
    STEPS_PER_UPDATE = 1 << 21
};

static struct {
    bool wanted;
    const char *verb, *subject;
    uint64_t total;
    _Atomic uint64_t done;
} progress;

void progress_begin(const char *verb, const char *subject, uint64_t total)
{
    progress.wanted = isatty(STDERR_FILENO);
    progress.verb = verb;
    progress.subject = subject;
    progress.total = total;
    progress.done = 0;
}

void progress_add(uint64_t steps)
{
    if (!progress.wanted)
        return;
    uint64_t done = atomic_fetch_add(&progress.done, steps) + steps;
    if (done / STEPS_PER_UPDATE == (done - steps) / STEPS_PER_UPDATE)
        return;
    /* The cursor goes back to the start, so that an error message overwrites the line. */
    uint64_t figure = progress.total ? 100 * done / progress.total : done / 1000000;
    fprintf(stderr, "%s %.40s: %lu%s\33[K\r", progress.verb, progress.subject, figure,
            progress.total ? "%" : " million");
}

void progress_end(void)
{
    if (progress.done >= STEPS_PER_UPDATE)
        fputs("\33[K", stderr);
}
