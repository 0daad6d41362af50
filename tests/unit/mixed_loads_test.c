/*
 * Keys that nobody writes again after a miss, beside cached ones: sessions, jobs, tokens and
 * results. LRU keeps nearly all of the watched ones until they are read, and so must the default
 * policy. A turnover is as many new keys as the cache holds.
 */
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench/common/zipf.h"
#include "server/base/counters.h"
#include "tests/support/test.h"
#include "tests/unit/testbed.h"

enum {
    KEYS = 4000,
    SIZE = 4000,
    MAXMEMORY = 16 << 20,
    SHARDS = 4, /* as a server of that size has */
    FIRST_WATCHED = 10000000
};

struct load {
    const char *cached, *watched; /* prefixes */
    double delay;                 /* from a watched key's write to its read, in turnovers */
    int reads_between, warm_turnovers, one_in;
    bool looks_first, is_taken;
    enum access access; /* of that read, if it is not a plain one */
};

static struct {
    struct zipf zipf;
    int64_t first_number;
    double watched, lost;
} run;

/* Its name lasts until the next call. */
static struct key key_named(const char *prefix, int64_t number)
{
    static char name[128];
    snprintf(name, sizeof name, "%s%lld", prefix, (long long)run.first_number + number);
    return key_of(0, bytes_of(name));
}

static bool fetch(const char *prefix, int64_t number, size_t size)
{
    bool found = testbed_find_key(key_named(prefix, number), ACCESS_READ);
    if (!found)
        testbed_set_key(key_named(prefix, number), size, NEVER_EXPIRES);
    return found;
}

static void fetch_popular(const char *prefix, int count)
{
    while (count-- > 0)
        fetch(prefix, (int64_t)zipf_next(&run.zipf), SIZE);
}

static void watch(bool found)
{
    run.watched++;
    run.lost += !found;
}

static void read_watched(const struct load *load, int64_t number)
{
    struct key key = key_named(load->watched, FIRST_WATCHED + number);
    enum access access = load->access ? load->access : ACCESS_READ;
    watch(load->is_taken ? testbed_take_key(key, access) : testbed_find_key(key, access));
}

static void write_watched(const struct load *load, int64_t number)
{
    struct key key = key_named(load->watched, FIRST_WATCHED + number);
    if (load->looks_first)
        CHECK(!testbed_find_key(key, ACCESS_READ));
    testbed_set_key(key, SIZE, NEVER_EXPIRES);
}

static void beside_a_cache(const struct load *load)
{
    int wait = (int)(load->delay * KEYS / (0.42 * load->reads_between + 1));
    fetch_popular(load->cached, load->warm_turnovers * KEYS);
    for (int number = 0; number < 14 * KEYS / load->reads_between; number++) {
        fetch_popular(load->cached, load->reads_between);
        write_watched(load, number);
        if (number >= wait && number % load->one_in == 0)
            read_watched(load, number - wait);
    }
}

/* Nothing but new keys, a few of which are read once. */
static void among_unread(const struct load *load)
{
    int wait = (int)(load->delay * KEYS);
    for (int number = 0; number < 10 * KEYS; number++) {
        write_watched(load, number);
        if (number >= wait && number >= load->warm_turnovers * KEYS && number % load->one_in == 0)
            read_watched(load, number - wait);
    }
}

/* Large values, each read twice more soon after it was made. */
static void pages(const struct load *load)
{
    for (int number = 0; number < 28 * KEYS / 250; number++) {
        fetch_popular(load->cached, 250);
        fetch(load->watched, FIRST_WATCHED + number, (size_t)25 * SIZE);
        for (int back = 3; back <= 6; back += 3)
            watch(fetch(load->watched, FIRST_WATCHED + number - back, (size_t)25 * SIZE));
    }
}

/* A process has one store. Each trial has other keys, and so other hashes. */
static bool passes_trial(int trial, double percent, void (*play)(const struct load *),
                         const struct load *load)
{
    fflush(stdout);
    pid_t child = fork();
    if (child == 0) {
        testbed_open("learned-clock", MAXMEMORY, 0, SHARDS);
        run.zipf = zipf_start(0.9, (uint64_t)20 * KEYS, (uint64_t)trial);
        run.first_number = (int64_t)trial * 2 * FIRST_WATCHED;
        play(load);
        double lost = 100 * run.lost / run.watched;
        dprintf(STDOUT_FILENO, "%.1f%% lost\n", lost); /* shown if the case fails */
        _exit(lost > percent || counter_total(COUNTER_EVICTED_KEYS) < (int64_t)3 * KEYS);
    }
    int status;
    CHECK(child > 0 && waitpid(child, &status, 0) == child && WIFEXITED(status));
    return WEXITSTATUS(status) == 0;
}

/* Which keys share a ghost's tag is a matter of chance, so this judges the median of three. */
static void loses_at_most(double percent, void (*play)(const struct load *), struct load load)
{
    int passed = passes_trial(1, percent, play, &load) + passes_trial(2, percent, play, &load);
    CHECK(passed == 2 || (passed == 1 && passes_trial(3, percent, play, &load)));
}

#define LOAD(name, percent, play, ...) \
    TEST_CASE(name, loses_at_most, percent, play, (struct load){__VA_ARGS__})

LOAD(jobs, 2, beside_a_cache, "cache:", "job:", 0.15, 20, 0, 1, .is_taken = true)
LOAD(many_jobs, 2, beside_a_cache, "cache:", "job:", 0.25, 2, 0, 1, .is_taken = true)
LOAD(sessions, 2, beside_a_cache, "cache:", "session:", 0.3, 20, 7, 1, .looks_first = true)
LOAD(few_return, 2, beside_a_cache, "cache:", "session:", 0.3, 20, 7, .one_in = 3)
LOAD(late_return, 15, beside_a_cache, "cache:", "session:", 0.5, 20, 7, .one_in = 1)
LOAD(one_prefix, 25, beside_a_cache, "cache:", "cache:", 0.15, 20, 7, 1, .is_taken = true)
LOAD(tokens, 2, among_unread, .watched = "k:", 0.25, .one_in = 2, .is_taken = true)
LOAD(readers_begin, 3, among_unread, .watched = "k:", 0.2, .warm_turnovers = 3, .one_in = 10)
LOAD(pages, 4, pages, "cache:", .watched = "page:")

LOAD(late_pops, 15, beside_a_cache, "app:prod:product:", "app:prod:bull:mail:", 0.5, 20, 7, 1,
     .is_taken = true, .access = ACCESS_WRITE)
LOAD(markers_that_only_exists_asks_for, 2, beside_a_cache, "cache:", "revoked:", 0.3, 20, 7, 1,
     .access = ACCESS_EXISTS)
LOAD(django_sessions, 2, beside_a_cache, ":1:views.decorators.cache.cache_page..GET.",
     ":1:django.contrib.sessions.cache", 0.3, 20, 7, .one_in = 3)
LOAD(sessions_beside_keys_with_no_prefix, 4, beside_a_cache, "", "session:", 0.3, 20, 7,
     .one_in = 1)
