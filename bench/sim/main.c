/* lazycache-sim: replays traces through the eviction policies. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/sim/options.h"

static int wider(int width, const char *text)
{
    return (int)strlen(text) > width ? (int)strlen(text) : width;
}

static struct report start_report(const struct options *options)
{
    struct report report = {.format = options->format};
    for (size_t i = 0; i < options->contender_count; i++)
        report.policy_width = wider(report.policy_width, options->contenders[i].name);
    return report;
}

static void simulate(const struct options *options, struct trace *trace, struct report *report)
{
    struct contender fifo = contender_parse("fifo"), lru = contender_parse("lru");
    struct jobs jobs = {.trace = trace};
    for (size_t c = 0; c < options->capacity_count; c++) {
        struct capacity capacity = capacity_resolve(options->capacities[c], trace);
        jobs_need(&jobs, &fifo, capacity);
        jobs_need(&jobs, &lru, capacity);
        for (size_t p = 0; p < options->contender_count; p++)
            jobs_need(&jobs, &options->contenders[p], capacity);
    }
    jobs_run(&jobs, options->threads);

    report_trace(report, trace);
    for (size_t c = 0; c < options->capacity_count; c++) {
        struct capacity capacity = capacity_resolve(options->capacities[c], trace);
        struct outcome under_fifo = jobs_need(&jobs, &fifo, capacity)->outcome;
        struct outcome under_lru = jobs_need(&jobs, &lru, capacity)->outcome;
        report_capacity(report, trace, capacity);
        for (size_t p = 0; p < options->contender_count; p++) {
            const struct job *job = jobs_need(&jobs, &options->contenders[p], capacity);
            report_row(report, trace, job, under_fifo, under_lru);
        }
    }
    fflush(stdout);
    jobs_release(&jobs);
}

static void simulate_all(const struct options *options)
{
    struct report report = start_report(options);
    for (size_t i = 0; i < options->trace_count; i++) {
        struct trace trace =
            trace_load(options->traces[i], &options->reader, options->count_writes);
        simulate(options, &trace, &report);
        trace_release(&trace);
    }
    report_finish(&report);
}

/* To a list of reads, for scripts and other simulators. */
static void convert(const struct options *options)
{
    struct trace trace = trace_load(options->traces[0], &options->reader, options->count_writes);
    if (trace.length > trace.requests)
        warnx("%s: its writes and deletes are left out; --count-writes takes them as requests",
              trace.name);
    for (struct block block = {0}; trace_next_block(&trace, &block);) {
        for (const struct step *step = block.steps; step < block.steps + block.count; step++) {
            if (step->operation != OPERATION_READ)
                continue;
            if (trace.has_sizes)
                printf("%u %u\n", (unsigned)step->key, (unsigned)step->size);
            else
                printf("%u\n", (unsigned)step->key);
        }
    }
    if (fflush(stdout) != 0 || ferror(stdout))
        err(EXIT_FAILURE, "cannot write the requests");
    trace_release(&trace);
}

int main(int count, char **arguments)
{
    struct options options = options_parse(arguments + (count > 0));
    (options.converts ? convert : simulate_all)(&options);
    options_release(&options);
    return 0;
}
