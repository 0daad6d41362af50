#include "bench/scale/trial.h"

#include <err.h>
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/base/clock.h"
#include "server/base/lifecycle.h"
#include "server/base/memory.h"
#include "server/store/budget.h"
#include "server/store/prefetch.h"
#include "server/store/store.h"
#include "server/store/txn.h"

/* As in the server's workers. */
enum {
    BATCH = 32,
    TICK_MILLISECONDS = 1000 / TICKS_PER_SECOND,
    UPKEEP_MICROSECONDS = 250
};

struct worker {
    pthread_t thread;
    struct run *run;
    unsigned index;
    size_t misses;
    int64_t started_at, finished_at;
};

/* Lives in memory that the trial's processes share. */
struct run {
    const struct trial *trial;
    struct bytes value;
    unsigned threads_per_store, worker_count;
    pthread_barrier_t warmed_up;
    _Atomic size_t used_memory;
    struct worker workers[];
};

static bool is_cached(const struct key *key)
{
    txn_begin_optimistic();
    bool found = store_find(key, ACCESS_READ) != NULL;
    if (txn_end_optimistic())
        return found;
    txn_want(key);
    txn_lock();
    found = store_find(key, ACCESS_READ) != NULL;
    txn_end();
    return found;
}

static void fill(const struct key *key, struct bytes value)
{
    txn_want(key);
    txn_lock();
    if (!store_find(key, ACCESS_PEEK))
        store_set_string(key, NULL, value, NEVER_EXPIRES);
    txn_end();
}

/* As a pipelining client would: reads, and then writes for those that missed. Returns how many. */
static size_t run_batch(const uint32_t *names, size_t count, struct bytes value)
{
    struct key keys[BATCH];
    uint8_t intents[BATCH];
    size_t misses = 0;
    txn_begin_batch();
    for (size_t i = 0; i < count; i++)
        keys[i] = key_of(0, (struct bytes){(const char *)&names[i], sizeof *names});
    store_prefetch(keys, NULL, count);
    for (size_t i = 0; i < count; i++) {
        if (!is_cached(&keys[i])) {
            intents[misses] = PREFETCH_TO_WRITE;
            keys[misses++] = keys[i];
        }
    }
    store_prefetch(keys, intents, misses);
    for (size_t i = 0; i < misses; i++)
        fill(&keys[i], value);
    txn_end_batch();
    return misses;
}

/* Takes every `shares`th batch of the requests. Returns its misses. */
static size_t run_share(const uint32_t *names, size_t count, size_t share, size_t shares,
                        struct bytes value)
{
    size_t misses = 0;
    int64_t upkeep_at = clock_now() + TICK_MILLISECONDS;
    for (size_t at = share * BATCH; at < count; at += shares * BATCH) {
        misses += run_batch(names + at, count - at < BATCH ? count - at : BATCH, value);
        if (clock_now() >= upkeep_at && !store_upkeep(UPKEEP_MICROSECONDS))
            upkeep_at = clock_now() + TICK_MILLISECONDS;
    }
    return misses;
}

static void *run_worker(void *argument)
{
    struct worker *worker = argument;
    struct run *run = worker->run;
    const struct trial *trial = run->trial;
    store_attach_thread();
    run_share(trial->trace, trial->warm_up, worker->index % run->threads_per_store,
              run->threads_per_store, run->value);
    pthread_barrier_wait(&run->warmed_up);

    worker->started_at = clock_monotonic_microseconds();
    worker->misses = run_share(trial->trace + trial->warm_up, trial->requests, worker->index,
                               run->worker_count, run->value);
    worker->finished_at = clock_monotonic_microseconds();
    store_detach_thread();
    return NULL;
}

static void run_store(struct run *run, unsigned first_worker)
{
    store_attach_thread();
    store_open(&run->trial->store, run->trial->shards);
    struct worker *workers = &run->workers[first_worker];
    for (unsigned i = 0; i < run->threads_per_store; i++) {
        workers[i] = (struct worker){.run = run, .index = first_worker + i};
        if ((errno = pthread_create(&workers[i].thread, NULL, run_worker, &workers[i])) != 0)
            err(EXIT_FAILURE, "cannot start a thread");
    }
    for (unsigned i = 0; i < run->threads_per_store; i++)
        pthread_join(workers[i].thread, NULL);
    run->used_memory = budget_used_bytes();
}

/* The store is one per process, so even a lone one runs in a child. */
static void run_stores(struct run *run)
{
    for (unsigned first = 0; first < run->worker_count; first += run->threads_per_store) {
        pid_t child = fork();
        if (child < 0)
            err(EXIT_FAILURE, "cannot start a trial");
        if (child == 0) {
            /* If one fails, the others would wait at the barrier for ever. */
            prctl(PR_SET_PDEATHSIG, SIGKILL);
            run_store(run, first);
            _exit(EXIT_SUCCESS);
        }
    }
    for (int status; wait(&status) > 0;)
        if (status != 0)
            errx(EXIT_FAILURE, "a trial did not finish");
}

static struct trial_result result_of(const struct run *run)
{
    int64_t started_at = INT64_MAX, finished_at = 0;
    double misses = 0, requests = (double)run->trial->requests;
    for (const struct worker *each = run->workers; each < run->workers + run->worker_count;
         each++) {
        started_at = each->started_at < started_at ? each->started_at : started_at;
        finished_at = each->finished_at > finished_at ? each->finished_at : finished_at;
        misses += (double)each->misses;
    }
    double seconds = (double)(finished_at - started_at) / 1e6;
    return (struct trial_result){misses / requests, requests / seconds, run->used_memory};
}

static struct trial_result run_trial(const struct trial *trial, unsigned stores, unsigned threads)
{
    size_t size = sizeof(struct run) + sizeof(struct worker) * stores * threads;
    struct run *run = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (run == MAP_FAILED)
        err(EXIT_FAILURE, "cannot start a trial");
    char *value = memory_zeroed(trial->value_size + 1, 1);
    run->trial = trial;
    run->value = (struct bytes){value, trial->value_size};
    run->threads_per_store = threads;
    run->worker_count = stores * threads;

    pthread_barrierattr_t attributes;
    if ((errno = pthread_barrierattr_init(&attributes)) != 0 ||
        (errno = pthread_barrierattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED)) != 0 ||
        (errno = pthread_barrier_init(&run->warmed_up, &attributes, run->worker_count)) != 0)
        err(EXIT_FAILURE, "cannot start a trial");
    run_stores(run);

    struct trial_result result = result_of(run);
    pthread_barrier_destroy(&run->warmed_up);
    pthread_barrierattr_destroy(&attributes);
    memory_free(value);
    munmap(run, size);
    return result;
}

struct trial_result trial_run_threads(const struct trial *trial, unsigned threads)
{
    return run_trial(trial, 1, threads);
}

struct trial_result trial_run_processes(const struct trial *trial, unsigned processes)
{
    return run_trial(trial, processes, 1);
}
