/* lazycache-scale: how each policy's throughput grows with threads, at equal miss ratios. */
#include <err.h>
#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/common/flags.h"
#include "bench/common/zipf.h"
#include "bench/scale/trial.h"
#include "server/base/macros.h"
#include "server/base/memory.h"
#include "server/store/control.h"

enum {
    MAX_POLICIES = 32,
    MAX_ROUNDS = 15,
    MAX_THREAD_STEPS = 11,
    MAX_THREADS = 1 << (MAX_THREAD_STEPS - 1),
    SIZING_STEPS = 6
};

static struct {
    const char *policies, *miss_ratios, *format;
    uint64_t keys, requests, threads, rounds;
} options;

struct contender {
    struct trial trial;
    struct measurement {
        double miss_ratio, rates[MAX_ROUNDS];
    } steps[MAX_THREAD_STEPS];
};

/* The warm-up names every key once, or a large cache would still be filling when it is measured. */
static struct trial make_trace(void)
{
    size_t warm_up = options.keys + options.requests / 2;
    uint32_t *trace = memory_zeroed(warm_up + options.requests, sizeof *trace);
    struct zipf zipf = zipf_start(1.0, options.keys, 1);
    for (size_t i = 0; i < warm_up + options.requests; i++)
        trace[i] = (uint32_t)(i < options.keys ? options.keys - 1 - i : zipf_next(&zipf));
    return (struct trial){.trace = trace, .warm_up = warm_up, .requests = options.requests};
}

/* Under Zipf 1.0 the miss ratio is nearly proportional to log(keys / capacity). */
static void size_for(struct trial *trial, double target)
{
    double keys = (double)options.keys, shortfall = target * log(keys);
    trial->threads = trial->shards = 1;
    for (int step = 0; step < SIZING_STEPS; step++) {
        trial->capacity = (size_t)(keys / exp(shortfall)) + 1;
        double error = trial_run(trial).miss_ratio / target;
        if (fabs(error - 1) < 0.02)
            return;
        shortfall /= error > 0.25 ? error : 0.25;
    }
}

static int compare_doubles(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median_rate(struct measurement *measured)
{
    qsort(measured->rates, options.rounds, sizeof(double), compare_doubles);
    return measured->rates[options.rounds / 2];
}

static bool wants_tsv(void)
{
    return strcmp(options.format, "tsv") == 0;
}

/* 1, 2, 4 and so on, and then all. Returns 0 after the last step. */
static unsigned threads_at(unsigned step)
{
    unsigned all = (unsigned)options.threads, doubled = 1U << step;
    return doubled < all ? doubled : doubled / 2 < all ? all : 0;
}

static void measure(struct contender *contender, unsigned shards, size_t round)
{
    contender->trial.shards = shards;
    for (unsigned step = 0; (contender->trial.threads = threads_at(step)); step++) {
        struct trial_result result = trial_run(&contender->trial);
        contender->steps[step].rates[round] = result.requests_per_second;
        contender->steps[step].miss_ratio = result.miss_ratio;
    }
}

/* The first contender is LRU. Rounds alternate, so that a noisy spell falls on all alike. */
static void compare(struct contender *contenders, size_t count, double target, unsigned shards)
{
    for (size_t round = 0; round < options.rounds; round++)
        for (size_t i = 0; i < count; i++)
            measure(&contenders[i], shards, round);

    for (unsigned step = 0; threads_at(step); step++) {
        for (struct contender *each = contenders; each < contenders + count; each++) {
            char name[POLICY_NAME_SIZE];
            policy_spec_format(&each->trial.policy, name);
            double rate = median_rate(&each->steps[step]);
            printf(wants_tsv() ? "%s\t%u\t%u\t%g\t%.4f\t%.0f\t%.2f\n"
                               : "%-22s %6u %7u %17g %10.4f %19.0f %15.2f\n",
                   name, shards, threads_at(step), target, each->steps[step].miss_ratio, rate,
                   rate / median_rate(&contenders->steps[step]));
        }
    }
    fflush(stdout);
}

static void run_at(struct contender *contenders, size_t count, double target)
{
    for (size_t i = 0; i < count; i++)
        size_for(&contenders[i].trial, target);
    unsigned usual =
        store_default_shards(&(struct store_options){.maxkeys = contenders[0].trial.capacity},
                             (unsigned)options.threads);
    compare(contenders, count, target, 1);
    if (usual > 1)
        compare(contenders, count, target, usual);
}

static size_t read_policies(struct contender *contenders, const struct trial *trace)
{
    char *list = NULL, error[POLICY_ERROR_SIZE];
    if (asprintf(&list, "lru,%s", options.policies) < 0)
        errx(EXIT_FAILURE, "Out of memory");
    size_t count = 0;
    for (char *rest = list, *name; (name = strsep(&rest, ","));) {
        if (count > 0 && strcmp(name, "lru") == 0)
            continue;
        if (count == MAX_POLICIES)
            errx(EXIT_FAILURE, "--policy takes at most %d policies", MAX_POLICIES);
        contenders[count].trial = *trace;
        if (!policy_spec_parse(name, &contenders[count++].trial.policy, error))
            errx(EXIT_FAILURE, "--policy: %s", error);
    }
    free(list);
    return count;
}

static void read_options(char **argv)
{
    const struct flag flags[] = {
        {"--policy",
         "fifo,prob-lru,trylock-lru,batch-lru,delay-lru,fifo-reinsertion,random-lru,d-fr,age,"
         "sieve,s3-fifo,s3-fifo+d-fr,arc,arc+d-fr,2q,2q+d-fr",
         "Policies to set beside lru", .text = &options.policies},
        {"--miss-ratio", "0.01,0.1", "Miss ratios to size each policy for",
         .text = &options.miss_ratios},
        {"--keys", "1000000", "Distinct keys", .count = &options.keys, .least = 100, .most = 1e9},
        {"--requests", "10000000", "Requests in a run", .count = &options.requests, .least = 1000,
         .most = 1e10},
        {"--threads", "0", "The most threads; 0 for one on each CPU", .count = &options.threads,
         .most = MAX_THREADS},
        {"--rounds", "3", "Runs to take the median of", .count = &options.rounds, .least = 1,
         .most = MAX_ROUNDS},
        {"--format", "table", "table or tsv", .text = &options.format},
    };
    flags_parse("Drives the store from several threads with Zipf 1.0 requests, and no network.",
                flags, COUNT_OF(flags), argv);
    if (!wants_tsv() && strcmp(options.format, "table") != 0)
        errx(EXIT_FAILURE, "--format is table or tsv, not '%s'", options.format);
    cpu_set_t cpus;
    if (options.threads == 0)
        options.threads =
            sched_getaffinity(0, sizeof cpus, &cpus) == 0 ? (uint64_t)CPU_COUNT(&cpus) : 1;
}

int main(int argc, char **argv)
{
    (void)argc;
    static struct contender contenders[MAX_POLICIES];
    read_options(argv + 1);
    struct trial trace = make_trace();
    size_t count = read_policies(contenders, &trace);

    printf(wants_tsv() ? "%s\t%s\t%s\t%s\t%s\t%s\t%s\n" : "%-22s %s %s %s %s %s %s\n", "policy",
           "shards", "threads", "target_miss_ratio", "miss_ratio", "requests_per_second",
           "relative_to_lru");
    fflush(stdout);
    for (const char *rest = options.miss_ratios; *rest;) {
        char *end;
        double target = strtod(rest, &end);
        if (!(target > 0 && target < 1) || (*end && *end != ','))
            errx(EXIT_FAILURE, "--miss-ratio takes numbers between 0 and 1, not '%s'", rest);
        run_at(contenders, count, target);
        rest = end + (*end == ',');
    }
    return EXIT_SUCCESS;
}
