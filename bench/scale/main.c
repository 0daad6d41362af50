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

enum {
    MAX_POLICIES = 32,
    MAX_ROUNDS = 15,
    MAX_THREAD_STEPS = 11,
    MAX_THREADS = 1 << (MAX_THREAD_STEPS - 1),
    SIZING_STEPS = 6,
    MEGABYTE = 1 << 20
};

static struct {
    const char *policies, *miss_ratios, *limit, *format;
    uint64_t keys, requests, value_size, megabytes, threads, rounds;
    bool omits_lru, omits_one_shard;
} options;

struct contender {
    struct trial trial;
    struct measurement {
        double miss_ratio, rates[MAX_ROUNDS], ceilings[MAX_ROUNDS];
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
    return (struct trial){.trace = trace,
                          .warm_up = warm_up,
                          .requests = options.requests,
                          .value_size = options.value_size,
                          .store.maxmemory_policy = MAXMEMORY_ALLKEYS_LRU};
}

/*
 * Under Zipf 1.0 the miss ratio is nearly proportional to log(keys / capacity). A limit in bytes is
 * the memory that so many keys took.
 */
static void size_for(struct trial *trial, double target)
{
    double keys = (double)options.keys, shortfall = target * log(keys);
    struct trial_result result;
    trial->shards = 1;
    trial->store.maxmemory = 0;
    for (int step = 0; step < SIZING_STEPS; step++) {
        trial->store.maxkeys = (size_t)(keys / exp(shortfall)) + 1;
        result = trial_run_threads(trial, 1);
        double error = result.miss_ratio / target;
        if (fabs(error - 1) < 0.02)
            break;
        shortfall /= error > 0.25 ? error : 0.25;
    }
    if (strcmp(options.limit, "bytes") == 0) {
        trial->store.maxmemory = result.used_memory;
        trial->store.maxkeys = 0;
    }
}

static int compare_doubles(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double rounds[])
{
    qsort(rounds, options.rounds, sizeof *rounds, compare_doubles);
    return rounds[options.rounds / 2];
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
    for (unsigned step = 0, threads; (threads = threads_at(step)); step++) {
        struct measurement *measured = &contender->steps[step];
        struct trial_result result = trial_run_threads(&contender->trial, threads);
        measured->miss_ratio = result.miss_ratio;
        measured->rates[round] = result.requests_per_second;
        if (threads > 1)
            result = trial_run_processes(&contender->trial, threads);
        measured->ceilings[round] = result.requests_per_second;
    }
}

static void print_heading(void)
{
    printf(wants_tsv() ? "%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\n"
                       : "%-22s %s %s %s %s %s %s %s %s %s\n",
           "policy", "shards", "threads", "target_miss_ratio", "miss_ratio", "requests_per_second",
           "relative_to_lru", "speedup", "separate_processes", "megabytes");
    fflush(stdout);
}

/* A figure of 0 does not apply to the row. */
static void print_cell(const char *heading, int decimals, double figure)
{
    int width = wants_tsv() ? 0 : (int)strlen(heading);
    putchar(wants_tsv() ? '\t' : ' ');
    if (figure > 0)
        printf("%*.*f", width, decimals, figure);
    else
        printf("%*s", width, "-");
}

static void print_row(struct contender *contender, struct contender *lru, unsigned step,
                      double target)
{
    const struct trial *trial = &contender->trial;
    struct measurement *measured = &contender->steps[step];
    double rate = median(measured->rates);
    char name[POLICY_NAME_SIZE], wanted[32] = "-";
    policy_spec_format(&trial->store.eviction_policy, name);
    if (target > 0)
        snprintf(wanted, sizeof wanted, "%g", target);

    printf(wants_tsv() ? "%s\t%u\t%u\t%s\t%.4f\t%.0f" : "%-22s %6u %7u %17s %10.4f %19.0f", name,
           trial->shards, threads_at(step), wanted, measured->miss_ratio, rate);
    print_cell("relative_to_lru", 2, lru ? rate / median(lru->steps[step].rates) : 0);
    print_cell("speedup", 2, rate / median(contender->steps[0].rates));
    print_cell("separate_processes", 0, median(measured->ceilings));
    print_cell("megabytes", 1, (double)trial->store.maxmemory / MEGABYTE);
    putchar('\n');
}

/* Rounds alternate, so that a noisy spell falls on all alike. */
static void compare(struct contender *contenders, size_t count, double target, unsigned shards)
{
    for (size_t round = 0; round < options.rounds; round++)
        for (size_t i = 0; i < count; i++)
            measure(&contenders[i], shards, round);

    for (unsigned step = 0; threads_at(step); step++)
        for (size_t i = 0; i < count; i++)
            print_row(&contenders[i], options.omits_lru ? NULL : contenders, step, target);
    fflush(stdout);
}

/* With no target, the limit is --megabytes. */
static void run_at(struct contender *contenders, size_t count, double target)
{
    for (size_t i = 0; i < count; i++) {
        if (target > 0)
            size_for(&contenders[i].trial, target);
        else
            contenders[i].trial.store.maxmemory = options.megabytes * MEGABYTE;
    }
    unsigned usual = store_default_shards(&contenders->trial.store, (unsigned)options.threads);
    if (usual > 1 && !options.omits_one_shard)
        compare(contenders, count, target, 1);
    compare(contenders, count, target, usual);
}

/* The first contender is LRU, unless it is left out. */
static size_t read_policies(struct contender *contenders, const struct trial *trace)
{
    char *list = NULL, error[POLICY_ERROR_SIZE];
    if (asprintf(&list, "%s%s", options.omits_lru ? "" : "lru,", options.policies) < 0)
        errx(EXIT_FAILURE, "Out of memory");
    size_t count = 0;
    for (char *rest = list, *name; (name = strsep(&rest, ","));) {
        if (count > 0 && !options.omits_lru && strcmp(name, "lru") == 0)
            continue;
        if (count == MAX_POLICIES)
            errx(EXIT_FAILURE, "--policy takes at most %d policies", MAX_POLICIES);
        contenders[count].trial = *trace;
        if (!policy_spec_parse(name, &contenders[count++].trial.store.eviction_policy, error))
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
         "sieve,s3-fifo,s3-fifo+d-fr,arc,arc+d-fr,2q,2q+d-fr,learned-clock",
         "Policies to set beside lru", .text = &options.policies},
        {"--miss-ratio", "0.01,0.1", "Miss ratios to size each policy for",
         .text = &options.miss_ratios},
        {"--megabytes", "0",
         "One limit for all, in place of --miss-ratio; 48 gives about 12% misses",
         .count = &options.megabytes, .most = 1e6},
        {"--limit", "bytes", "bytes, as under maxmemory, or keys, as under maxkeys",
         .text = &options.limit},
        {"--value-size", "100", "Bytes in a value", .count = &options.value_size, .most = MEGABYTE},
        {"--keys", "1000000", "Distinct keys", .count = &options.keys, .least = 100, .most = 1e9},
        {"--requests", "10000000", "Requests in a run", .count = &options.requests, .least = 1000,
         .most = 1e10},
        {"--threads", "0", "The most threads; 0 for one on each CPU", .count = &options.threads,
         .most = MAX_THREADS},
        {"--rounds", "3", "Runs to take the median of", .count = &options.rounds, .least = 1,
         .most = MAX_ROUNDS},
        {"--no-lru", NULL, "Run only the policies that are named", .on = &options.omits_lru},
        {"--usual-shards", NULL, "Run only with the server's default shards, not also with one",
         .on = &options.omits_one_shard},
        {"--format", "table", "table or tsv", .text = &options.format},
    };
    flags_parse(
        "Drives the store from several threads with Zipf 1.0 requests, and no network.\n"
        "The ceiling is separate_processes: as many one-thread stores, which share nothing.",
        flags, COUNT_OF(flags), argv);
    if (!wants_tsv() && strcmp(options.format, "table") != 0)
        errx(EXIT_FAILURE, "--format is table or tsv, not '%s'", options.format);
    if (strcmp(options.limit, "bytes") != 0 && strcmp(options.limit, "keys") != 0)
        errx(EXIT_FAILURE, "--limit is bytes or keys, not '%s'", options.limit);
    if (options.megabytes && strcmp(options.limit, "keys") == 0)
        errx(EXIT_FAILURE, "--megabytes and --limit keys conflict");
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

    print_heading();
    if (options.megabytes) {
        run_at(contenders, count, 0);
        return EXIT_SUCCESS;
    }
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
