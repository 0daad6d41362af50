#include "bench/load/options.h"

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "bench/common/flags.h"
#include "server/base/macros.h"

enum {
    USUAL_SECONDS = 5
};

static const char SUMMARY[] =
    "Loads a cache server from one thread, and prints what it measured as JSON.\n"
    "Each connection sends a batch of requests, and the next when all are answered.";

static void refuse_if(bool wrong, const char *reason)
{
    if (wrong)
        errx(EXIT_FAILURE, "%s", reason);
}

static void check_together(const struct options *options)
{
    bool plain = strcmp(options->workload, "string") == 0 && !options->read;
    refuse_if(options->first_key + (options->keys - 1) * options->key_step >= MOST_KEYS,
              "--first-key, --keys and --key-step reach past key 99999999");
    refuse_if(options->memcached && (!plain || options->write),
              "--memcached has only the string workload");
    refuse_if(options->multiget && !plain, "--multiget needs the string workload");
    refuse_if(options->values && (!plain || options->write), "--values needs the string workload");
    refuse_if(options->sequential && options->zipf > 0, "--sequential and --zipf conflict");
    refuse_if(options->trace &&
                  (!plain || options->multiget || options->prefill || options->warmup > 0),
              "--trace needs the string workload, with no --multiget, --prefill or --warmup");
    refuse_if(options->trace && options->pipeline > 64, "--trace needs a --pipeline of at most 64");
}

struct options options_parse(char **arguments)
{
    struct options o = {.seconds = -1, .reader.pairs_are_sized = true};
    const struct flag flags[] = {
        {"--host", "127.0.0.1", "the server's address", .text = &o.host},
        {"--port", "6379", "its port", .count = &o.port, .least = 1, .most = 65535},
        {"--server-pid", NULL, "report this process's CPU time too", .count = &o.server_pid,
         .least = 1, .most = INT32_MAX},
        {"--memcached", NULL, "speak memcached's text protocol, not RESP", .on = &o.memcached},
        {"--io", "auto", "uring, epoll, or auto for the best one allowed", .text = &o.io},
        {"--connections", "50", "how many", .count = &o.connections, .least = 1, .most = 60000},
        {"--idle-pairs", NULL, "open an idle connection after each busy one", .on = &o.idle_pairs},
        {"--pipeline", "1", "requests in a batch", .count = &o.pipeline, .least = 1, .most = 1e5},
        {"--multiget", NULL, "send the reads of a batch as one command", .on = &o.multiget},
        {"--seconds", NULL,
         "stop after this long; 5 unless --requests, --sequential or --trace ends it",
         .real = &o.seconds, .most = MOST_SECONDS},
        {"--requests", NULL, "stop after this many", .count = &o.requests, .least = 1,
         .most = 1e15},
        {"--rate", NULL, "requests a second; latency then counts from when each was due",
         .count = &o.rate, .least = 1, .most = 1e9},
        {"--no-spin", NULL, "keep to --rate by sleeping, which sends up to a millisecond late",
         .on = &o.no_spin},
        {"--timeout", "10", "fail if the server answers no batch for this many seconds",
         .real = &o.timeout, .least = 0.001, .most = 1e6},
        {"--prefill", NULL, "write every key once before measuring", .on = &o.prefill},
        {"--warmup", "0", "seconds of the same load before measuring", .real = &o.warmup,
         .most = 1e6},
        {"--workload", "string", "string, hash, multi or script", .text = &o.workload},
        {"--read", NULL, "a read of your own, such as 'LRANGE {key} 0 9'", .text = &o.read},
        {"--write", NULL, "a write of your own, such as 'LPUSH {key} {value} ; EXPIRE {key} {ttl}'",
         .text = &o.write},
        {"--reads", "0.9", "the share of requests that read", .real = &o.reads, .most = 1},
        {"--key-size", "16", "bytes", .count = &o.key_size, .least = KEY_DIGITS, .most = 250},
        {"--value-size", "100", "bytes", .count = &o.value_size, .most = LARGEST_VALUE},
        {"--values", NULL, "a file of values, one to a line, in place of --value-size",
         .text = &o.values},
        {"--ttl", "0", "seconds that a written key lives; 0 is for ever", .count = &o.ttl,
         .most = 30 * 24 * 3600},
        {"--keys", "1000000", "how many", .count = &o.keys, .least = 1, .most = MOST_KEYS},
        {"--first-key", "0", "the first key's number", .count = &o.first_key, .most = MOST_KEYS},
        {"--key-step", "1", "from one key's number to the next", .count = &o.key_step, .least = 1,
         .most = MOST_KEYS},
        {"--zipf", "0", "the skew of the keys drawn; 0 is uniform", .real = &o.zipf, .most = 10},
        {"--seed", "1", "for the draws", .count = &o.seed, .most = 1e15},
        {"--sequential", NULL, "use each key once, in order, then stop", .on = &o.sequential},
        {"--trace", NULL,
         "replay a trace that lazycache-sim can read, with a write after each miss",
         .text = &o.trace},
        READER_FLAGS(&o.reader),
    };
    flags_parse(SUMMARY, flags, COUNT_OF(flags), arguments);
    check_together(&o);
    reader_options_check(&o.reader);
    if (o.seconds < 0)
        o.seconds = o.requests || o.sequential || o.trace ? MOST_SECONDS : USUAL_SECONDS;
    if (o.trace)
        o.connections = 1;
    return o;
}
