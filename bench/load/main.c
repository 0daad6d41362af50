/* lazycache-load: a load generator cheap enough to saturate a fast server from one core. */
#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/load/run.h"

static void prefill(struct options options, const struct workload *workload,
                    struct results *results)
{
    const uint64_t batch_bytes = 16 * 1024;
    options.sequential = true;
    options.reads = 0;
    options.rate = options.requests = 0;
    options.pipeline = 1 + batch_bytes / workload->write.text.length;
    options.seconds = MOST_SECONDS;
    run_load(&options, workload, results);
    if (results->tally.errors)
        errx(EXIT_FAILURE, "the prefill failed: %s", results->tally.first_error);
}

/* Lets both sides grow their buffers for these connections. It draws other keys than the run. */
static void warm_up(struct options options, const struct workload *workload,
                    struct results *results)
{
    options.seconds = options.warmup;
    options.seed = ~options.seed;
    run_load(&options, workload, results);
}

static void print_results(const struct options *options, const struct results *results,
                          const char *io)
{
    const struct {
        const char *name;
        double share;
    } quantiles[] = {{"p50", 0.5}, {"p99", 0.99}, {"p999", 0.999}, {"max", 1}};
    const struct tally *tally = &results->tally;
    uint64_t requests = results->reads + results->writes;

    printf("{\"requests\": %" PRIu64 ", \"reads\": %" PRIu64 ", \"writes\": %" PRIu64 ",\n",
           requests, results->reads, results->writes);
    printf(" \"hits\": %" PRIu64 ", \"misses\": %" PRIu64 ", \"errors\": %" PRIu64
           ", \"first_error\": \"%s\",\n",
           tally->hits, tally->misses, tally->errors, tally->first_error);
    printf(" \"seconds\": %.6f, \"requests_per_second\": %.0f, \"cpu_seconds\": %.6f,\n",
           results->seconds, requests ? (double)requests / results->seconds : 0,
           results->cpu_seconds);
    if (options->server_pid)
        printf(" \"server_cpu_seconds\": %.6f,\n", results->server_cpu_seconds);
    for (size_t i = 0; i < COUNT_OF(quantiles); i++)
        printf(" \"%s_us\": %.1f,", quantiles[i].name,
               (double)latency_quantile(&results->latency, quantiles[i].share) / 1e3);
    printf("\n \"complete\": %s, \"io\": \"%s\"}\n", results->complete ? "true" : "false", io);
    if (fflush(stdout) != 0)
        err(EXIT_FAILURE, "cannot write the results");
}

int main(int argc, char **argv)
{
    static struct results results;
    struct options options = options_parse(argv + (argc > 0));
    struct workload workload = workload_prepare(&options);
    const char *io = run_connect(&options);

    if (options.prefill)
        prefill(options, &workload, &results);
    if (options.warmup > 0)
        warm_up(options, &workload, &results);
    run_load(&options, &workload, &results);
    print_results(&options, &results, io);
    workload_release(&workload);
    return results.tally.errors ? EXIT_FAILURE : EXIT_SUCCESS;
}
