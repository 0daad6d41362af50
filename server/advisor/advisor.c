#include "server/advisor/advisor.h"

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <time.h>

#include "server/advisor/event_queue.h"
#include "server/advisor/sample_rate.h"
#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/log.h"
#include "server/base/thread.h"
#include "server/config/config.h"
#include "server/config/settings.h"
#include "server/stats/info.h"
#include "server/store/budget.h"
#include "server/store/compressor.h"
#include "server/store/reclaim.h"
#include "server/store/trainer.h"

enum {
    BUSY_MILLISECONDS = 100,
    IDLE_MILLISECONDS = 5000,

    MEGABYTE = 1024 * 1024,
    MAXMEMORY_PER_ALLOWANCE = 50,
    LARGEST_ALLOWANCE = 16 * MEGABYTE,
    SMALLEST_CHARGED_CACHE = 100 * MEGABYTE,
    UNCHARGED_ALLOWANCE = 3 * MEGABYTE,
    LEAST_FOR_SAMPLE = MEGABYTE / 2,

    PRESUMED_KEY_BYTES = 128,
    SECONDS_PER_COMPRESSION_ESTIMATE = 5,
};

/* Roughly what a worker spends on an event. If a few hot keys are sampled, it is the main cost. */
static const double SECONDS_TO_REPORT = 20e-9;

struct cpu_clocks {
    double wall, process, own;
};

static pthread_t thread;
static struct store_options (*store_options)(void);
static _Atomic bool is_stopping;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct advisor_report published;

/* The rest belongs to the thread. */
static struct advisor_report current;
static struct estimator estimator;
static struct rate_control rate;
static struct true_counts counted;
static struct cpu_clocks clocks;
static size_t charged;

/* The real cache */

static struct true_counts read_counters(void)
{
    return (struct true_counts){
        (double)counter_total(COUNTER_HITS), (double)counter_total(COUNTER_MISSES),
        (double)counter_total(COUNTER_PROMOTIONS), (double)counter_total(COUNTER_EVICTED_KEYS)};
}

static struct true_counts take_true_counts(void)
{
    struct true_counts before = counted;
    counted = read_counters();
    return (struct true_counts){fmax(counted.hits - before.hits, 0),
                                fmax(counted.misses - before.misses, 0),
                                fmax(counted.promotions - before.promotions, 0),
                                fmax(counted.evictions - before.evictions, 0)};
}

static struct occupancy read_occupancy(void)
{
    size_t used = budget_used_bytes();
    size_t index = (size_t)fmax((double)counter_total(COUNTER_INDEX_BYTES), 0);
    return (struct occupancy){budget_used_keys(), used > index ? used - index : 0, index};
}

static double capacity_in_keys(const struct store_options *store, const struct occupancy *real)
{
    double key_bytes =
        real->keys ? (double)real->data_bytes / (double)real->keys : PRESUMED_KEY_BYTES;
    return fmin(store->maxkeys ? (double)store->maxkeys : INFINITY,
                store->maxmemory ? (double)store->maxmemory / (key_bytes + TABLE_BYTES_PER_KEY)
                                 : INFINITY);
}

/* The advisor's own costs */

/* While a cache is far from its limit, a charge would only make used_memory drift by itself. */
static bool is_charged(const struct store_options *store)
{
    return store->maxmemory >= SMALLEST_CHARGED_CACHE &&
           budget_used_bytes() >= store->maxmemory / 2;
}

static size_t allowance(const struct store_options *store)
{
    size_t share = store->maxmemory / MAXMEMORY_PER_ALLOWANCE;
    if (store->maxmemory < SMALLEST_CHARGED_CACHE)
        return UNCHARGED_ALLOWANCE;
    return share < LARGEST_ALLOWANCE ? share : LARGEST_ALLOWANCE;
}

static size_t sample_allowance(const struct store_options *store)
{
    size_t others = event_queue_full_memory() + HISTORY_BYTES;
    return allowance(store) > others + LEAST_FOR_SAMPLE ? allowance(store) - others
                                                        : LEAST_FOR_SAMPLE;
}

static void charge(size_t bytes)
{
    budget_charge_index((int64_t)(bytes - charged));
    budget_publish();
    charged = bytes;
}

static double read_clock(clockid_t clock)
{
    struct timespec time = {0};
    clock_gettime(clock, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static struct cpu_clocks read_clocks(void)
{
    return (struct cpu_clocks){read_clock(CLOCK_MONOTONIC), read_clock(CLOCK_PROCESS_CPUTIME_ID),
                               read_clock(CLOCK_THREAD_CPUTIME_ID)};
}

static struct rate_input read_sizes(void)
{
    const struct shadow_config *config = &current.config;
    current.occupancy = read_occupancy();
    return (struct rate_input){
        .keys = (double)current.occupancy.keys,
        .capacity = capacity_in_keys(&config->store, &current.occupancy),
        .sample_capacity = (double)sample_set_allowance(sample_allowance(&config->store),
                                                        config->count - SIZED_SHADOWS),
    };
}

static void set_rate(unsigned shift, const struct rate_input *input)
{
    model_fit(&current.config, shift, &current.occupancy);
    sampler_threshold = (uint32_t)SAMPLE_RANKS >> shift;
    current.sample_rate = ldexp(1, -(int)shift);
    current.sampled_capacity = rate_sampled_capacity(input, shift);
}

/* Comes before the waiting events, or a cache that fills fast would swamp the sample with them. */
static void follow_growth(void)
{
    struct rate_input input = read_sizes();
    unsigned shift = rate_control_follow_growth(&rate, &input);
    if (ldexp(1, -(int)shift) < current.sample_rate)
        set_rate(shift, &input);
}

static double dropped_share(const struct event_queue_counts *events)
{
    return info_ratio((double)events->dropped, (double)(events->dropped + events->delivered));
}

static void adjust_rate(const struct event_queue_counts *events)
{
    struct cpu_clocks before = clocks;
    clocks = read_clocks();
    double reported = (double)(events->delivered + events->dropped + events->skipped);
    struct rate_input input = read_sizes();
    input.seconds = clocks.wall - before.wall;
    input.process_cpu_seconds = clocks.process - before.process;
    input.own_cpu_seconds = clocks.own - before.own + reported * SECONDS_TO_REPORT;
    input.fullness = sample_fullness();
    input.dropped_share = dropped_share(events);
    input.ran_out = sample_take_shortage();
    set_rate(rate_control_update(&rate, &input), &input);
}

/* Settings */

static void forget_figures(struct advisor_report *report)
{
    report->total = report->recent = (struct figures){0};
    report->ages = (struct ages){0};
    for (struct fates *fates = report->fates; fates < report->fates + POLICY_PREFIXES; fates++)
        *fates = (struct fates){.serial = fates->serial};
    report->dropped = 0;
}

static void start_figures(struct true_counts from)
{
    forget_figures(&current);
    estimator = (struct estimator){0};
    counted = from;
}

static void turn_off(void)
{
    sampler_threshold = 0;
    if (current.is_on)
        model_close();
    current.is_on = false;
}

static void turn_on(const struct shadow_config *config)
{
    model_open(&current.ages, current.fates);
    for (unsigned i = SIZED_SHADOWS; i < config->count; i++)
        current.promotions_per_repeat[i] = shadow_promotions_per_repeat(&config->specs[i]);
    rate = rate_control_start();
    clocks = read_clocks();
    current.is_on = true;
}

/* Whether the shadows must start again, empty. */
static bool outgrows_model(const struct store_options *next)
{
    const struct store_options *present = &current.config.store;
    return maxmemory_policy_is_volatile(next->maxmemory_policy) !=
               maxmemory_policy_is_volatile(present->maxmemory_policy) ||
           (allowance(next) < allowance(present) && current.memory > allowance(next) / 2);
}

static void follow_settings(void)
{
    if (!advisor_is_enabled) {
        turn_off();
        return;
    }
    struct store_options store = store_options();
    struct shadow_config config = shadow_config_for(&store);
    bool is_new = !current.is_on || !shadow_config_compares_the_same(&config, &current.config);
    if (is_new)
        start_figures(read_counters());
    if (is_new || outgrows_model(&store)) {
        turn_off();
        turn_on(&config);
    }
    if (!shadow_config_runs_the_same(&config, &current.config))
        estimator_forget_recent(&estimator);
    if (!shadow_config_has_the_same_limits(&config, &current.config))
        rate = rate_control_start();
    current.config = config;
}

/* Compression */

static bool is_short_of_memory(void)
{
    size_t limit = current.config.store.maxmemory;
    return limit && budget_used_bytes() >= limit - limit / 10;
}

static void estimate_compression(bool has_evicted)
{
    static bool is_outdated;
    static double due_at;
    if (!current.is_on || compressor_mode != COMPRESSOR_OFF || !is_short_of_memory()) {
        current.compression_gain = due_at = 0;
        is_outdated = false;
        return;
    }
    is_outdated |= has_evicted;
    if (!is_outdated || clocks.wall < due_at)
        return;
    reclaim_enter();
    current.compression_gain = trainer_estimate_gain();
    reclaim_leave();
    is_outdated = current.compression_gain == 0;
    due_at = clocks.wall + SECONDS_PER_COMPRESSION_ESTIMATE;
}

/* A lower sample rate would save none of this time, so it does not count as the advisor's own. */
static void attend_to_compression(bool has_evicted)
{
    double started_at = read_clock(CLOCK_THREAD_CPUTIME_ID);
    trainer_work();
    estimate_compression(has_evicted);
    clocks.own += read_clock(CLOCK_THREAD_CPUTIME_ID) - started_at;
}

/* The thread */

static void publish(void)
{
    current.total = estimator.total;
    current.recent = estimator_recent(&estimator);
    current.memory = current.is_on ? model_memory() + event_queue_memory() : 0;
    current.is_charged = is_charged(&current.config.store);
    charge(current.is_charged ? current.memory : 0);
    pthread_mutex_lock(&lock);
    if (!event_queue_has_mark())
        published = current;
    pthread_mutex_unlock(&lock);
}

static void discard(const struct sampler_event *event)
{
    (void)event;
}

/* Returns whether there was anything to do. */
static bool take_turn(void)
{
    if (current.is_on) {
        follow_growth();
        model_follow_prefixes();
    }
    /* Read first, so that they agree with the events that are in the rings by now. */
    struct true_counts real = take_true_counts();
    struct event_queue_counts drained = event_queue_drain(current.is_on ? model_apply : discard);
    clock_refresh();
    if (current.is_on) {
        struct model_counts sampled = model_take_counts();
        double seen_share = current.sample_rate * (1 - dropped_share(&drained));
        estimator_add(&estimator, &real, &sampled, info_ratio(1, seen_share));
        current.dropped += drained.dropped;
    }
    if (drained.reached_mark)
        start_figures((struct true_counts){0});
    follow_settings();
    if (current.is_on)
        adjust_rate(&drained);
    attend_to_compression(real.evictions > 0);
    publish();
    return drained.delivered > 0 || drained.reached_mark ||
           (current.is_on && real.hits + real.misses > 0);
}

static void *run(void *unused)
{
    store_attach_thread();
    clocks = read_clocks();
    while (!is_stopping) {
        bool is_busy = take_turn();
        event_queue_wait(is_busy ? BUSY_MILLISECONDS : IDLE_MILLISECONDS, !is_busy);
    }
    turn_off();
    charge(0);
    store_detach_thread();
    return unused;
}

static const char *settings_changed(void)
{
    event_queue_wake();
    return NULL;
}

void advisor_start(struct store_options (*options)(void))
{
    static const char *const directives[] = {
        "advisor",          "advisor-policies", "maxmemory",           "maxkeys",
        "maxmemory-policy", "eviction-policy",  "eviction-weighs-size"};
    store_options = options;
    trainer_wake = event_queue_wake;
    event_queue_open((unsigned)network_settings.threads);
    for (size_t i = 0; i < COUNT_OF(directives); i++)
        config_watch(directives[i], settings_changed);
    /* The first turn starts the sampler, and must come before the first request. */
    take_turn();
    if (!thread_start(&thread, "advisor", run, NULL))
        log_fatal("Cannot start the advisor's thread: %s", strerror(errno));
}

void advisor_stop(void)
{
    is_stopping = true;
    event_queue_wake();
    pthread_join(thread, NULL);
    event_queue_close();
}

void advisor_read_report(struct advisor_report *report)
{
    pthread_mutex_lock(&lock);
    *report = published;
    pthread_mutex_unlock(&lock);
}

/* The thread resets its own figures when it comes to the mark, and so loses no later event. */
static void advisor_reset(void)
{
    pthread_mutex_lock(&lock);
    event_queue_mark();
    forget_figures(&published);
    pthread_mutex_unlock(&lock);
    event_queue_wake();
}
INFO_ON_RESET(advisor_reset)
