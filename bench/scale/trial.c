#include "bench/scale/trial.h"

#include <err.h>
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/memory.h"
#include "server/store/control.h"
#include "server/store/store.h"
#include "server/store/txn.h"

/* As many requests as the server takes from a pipeline at once. */
enum {
    BATCH = 32,
    VALUE_SIZE = 32
};

struct share {
    pthread_t thread;
    const uint32_t *keys;
    size_t count;
    int64_t finished_at;
};

static void request(const struct key *key)
{
    static const char value[VALUE_SIZE];
    txn_begin_optimistic();
    bool found = store_find(key, ACCESS_READ) != NULL, is_settled = txn_end_optimistic();
    if (found && is_settled)
        return;
    txn_want(key);
    txn_lock();
    if (!store_find(key, is_settled ? ACCESS_PEEK : ACCESS_READ))
        store_set_string(key, NULL, (struct bytes){value, sizeof value}, NEVER_EXPIRES);
    txn_end();
}

static void *run_share(void *argument)
{
    struct share *share = argument;
    store_attach_thread();
    for (size_t done = 0; done < share->count; done += BATCH) {
        struct key keys[BATCH];
        size_t count = share->count - done < BATCH ? share->count - done : BATCH;
        txn_begin_batch();
        for (size_t i = 0; i < count; i++)
            keys[i] =
                key_of(0, (struct bytes){(const char *)&share->keys[done + i], sizeof(uint32_t)});
        txn_prefetch(keys, count);
        for (size_t i = 0; i < count; i++)
            request(&keys[i]);
        txn_end_batch();
    }
    share->finished_at = clock_monotonic_microseconds();
    store_detach_thread();
    return NULL;
}

/* Returns the seconds until the last thread had finished. */
static double run_shares(const uint32_t *keys, size_t count, unsigned threads)
{
    int64_t started_at = clock_monotonic_microseconds(), finished_at = started_at;
    struct share *shares = memory_zeroed(threads, sizeof *shares);
    for (unsigned i = 0; i < threads; i++) {
        shares[i] = (struct share){.keys = keys + count / threads * i, .count = count / threads};
        if ((errno = pthread_create(&shares[i].thread, NULL, run_share, &shares[i])) != 0)
            errx(EXIT_FAILURE, "cannot start a thread: %s", strerror(errno));
    }
    for (unsigned i = 0; i < threads; i++) {
        pthread_join(shares[i].thread, NULL);
        finished_at = shares[i].finished_at > finished_at ? shares[i].finished_at : finished_at;
    }
    memory_free(shares);
    return (double)(finished_at - started_at) / 1e6;
}

static struct trial_result measure(const struct trial *trial)
{
    store_attach_thread();
    store_open(&(struct store_options){.maxkeys = trial->capacity,
                                       .maxmemory_policy = MAXMEMORY_ALLKEYS_LRU,
                                       .eviction_policy = trial->policy},
               trial->shards);
    run_shares(trial->trace, trial->warm_up, 1);
    counters_reset();
    double seconds = run_shares(trial->trace + trial->warm_up, trial->requests, trial->threads);
    double misses = (double)counter_total(COUNTER_MISSES);
    double requests = misses + (double)counter_total(COUNTER_HITS);
    return (struct trial_result){misses / requests, requests / seconds};
}

struct trial_result trial_run(const struct trial *trial)
{
    struct trial_result *shared =
        mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    pid_t child = shared == MAP_FAILED ? -1 : fork();
    if (child < 0)
        errx(EXIT_FAILURE, "cannot start a trial: %s", strerror(errno));
    if (child == 0) {
        *shared = measure(trial);
        _exit(EXIT_SUCCESS);
    }
    int status;
    if (waitpid(child, &status, 0) != child || status != 0)
        errx(EXIT_FAILURE, "a trial did not finish");
    struct trial_result result = *shared;
    munmap(shared, sizeof *shared);
    return result;
}
