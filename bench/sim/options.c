#include "bench/sim/options.h"

#include <err.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

#include "bench/common/flags.h"
#include "bench/sim/read/input.h"
#include "server/base/macros.h"
#include "server/base/memory.h"

static const char SUMMARY[] =
    "Replays traces through the server's eviction policies, and prints a row for each policy and\n"
    "capacity. A TRACE is a file (plain, gzip, xz or zstd), - for standard input, or one of\n"
    "the generated traces drift and zipf:ALPHA:KEYS:REQUESTS. simulator.md has the details.";

static void add_contender(struct options *options, struct contender contender)
{
    size_t size = (options->contender_count + 1) * sizeof contender;
    options->contenders = memory_resize(options->contenders, size);
    options->contenders[options->contender_count++] = contender;
}

static void add_policy(struct options *options, const char *name)
{
    if (strcasecmp(name, "all") != 0) {
        add_contender(options, contender_parse(name));
        return;
    }
    struct contender contender;
    for (size_t index = 0; contender_at(index, &contender); index++)
        add_contender(options, contender);
}

static void add_capacity(struct options *options, const char *text)
{
    size_t size = (options->capacity_count + 1) * sizeof *options->capacities;
    options->capacities = memory_resize(options->capacities, size);
    options->capacities[options->capacity_count++] = capacity_parse(text);
}

static void add_each(struct options *options, const char *list,
                     void (*add)(struct options *, const char *))
{
    do {
        struct bytes item = {list, strcspn(list, ",")};
        char *text = memory_duplicate(input_trim(item));
        add(options, text);
        memory_free(text);
        list += item.length;
    } while (*list++);
}

/* A mistyped name should not come to light only after the traces before it have been run. */
static void check_traces(const struct options *options)
{
    if (!options->trace_count)
        errx(EXIT_FAILURE, "name a trace: a file, - for standard input, drift or "
                           "zipf:ALPHA:KEYS:REQUESTS; --help lists the options");
    if (options->converts && options->trace_count > 1)
        errx(EXIT_FAILURE, "--convert takes one trace");
    for (size_t i = 0; i < options->trace_count; i++) {
        const char *name = options->traces[i];
        if (!reader_is_generated(name) && strcmp(name, "-") != 0 && access(name, R_OK) != 0)
            err(EXIT_FAILURE, "%s", name);
    }
}

static uint64_t usable_cores(void)
{
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (uint64_t)CPU_COUNT(&cores) : 1;
}

struct options options_parse(char **arguments)
{
    struct options options = {.traces = arguments, .threads = usable_cores()};
    const char *policies, *capacities, *format;
    const struct flag flags[] = {
        {"--policy", "all", "a list of NAME or NAME:VALUE", .text = &policies},
        {"--capacity", "0.1%,1%,10%", "a list of counts, shares of the keys, or sizes such as 64mb",
         .text = &capacities},
        {"--format", "table", "of the results: table, tsv or json", .text = &format},
        READER_FLAGS(&options.reader),
        {"--count-writes", NULL, "take writes and deletes as requests, like reads",
         .on = &options.count_writes},
        {"--convert", NULL,
         "replay nothing; print each request's key number, and size if it has one",
         .on = &options.converts},
        {"--threads", NULL, "replays at a time; one for each core by default",
         .count = &options.threads, .least = 1, .most = 4096},
    };
    options.trace_count =
        flags_parse_operands("TRACE ...", SUMMARY, flags, COUNT_OF(flags), arguments);
    add_each(&options, policies, add_policy);
    add_each(&options, capacities, add_capacity);
    options.format = (enum report_format)flags_choice("--format", format, "table|tsv|json");
    reader_options_check(&options.reader);
    check_traces(&options);
    return options;
}

void options_release(struct options *options)
{
    memory_free(options->contenders);
    memory_free(options->capacities);
}
