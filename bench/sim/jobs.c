#include "bench/sim/jobs.h"

#include <pthread.h>

#include "bench/sim/progress.h"
#include "server/base/memory.h"

const struct job *jobs_need(struct jobs *jobs, const struct contender *contender,
                            struct capacity capacity)
{
    for (size_t i = 0; i < jobs->count; i++) {
        const struct job *job = &jobs->all[i];
        if (job->capacity.unit == capacity.unit && job->capacity.amount == capacity.amount &&
            strcmp(job->contender->name, contender->name) == 0)
            return job;
    }
    jobs->all = memory_resize(jobs->all, (jobs->count + 1) * sizeof *jobs->all);
    jobs->all[jobs->count] = (struct job){.contender = contender, .capacity = capacity};
    return &jobs->all[jobs->count++];
}

static void *work(void *context)
{
    struct jobs *jobs = context;
    /* From the end, where the slow policies are, so that no thread is left with one alone. */
    for (size_t taken; (taken = jobs->started++) < jobs->count;) {
        struct job *job = &jobs->all[jobs->count - 1 - taken];
        job->outcome = contender_replay(job->contender, jobs->trace, job->capacity);
    }
    return NULL;
}

void jobs_run(struct jobs *jobs, size_t threads)
{
    uint64_t passes = 0;
    for (size_t i = 0; i < jobs->count; i++) {
        passes += contender_passes(jobs->all[i].contender);
        if (contender_reads_future(jobs->all[i].contender) && !jobs->trace->has_future)
            trace_find_future(jobs->trace);
    }
    progress_begin("simulating", jobs->trace->name, passes * jobs->trace->length);

    /* If a thread cannot be started, the others do its share. */
    pthread_t *others = memory_zeroed(threads, sizeof *others);
    size_t started = 0;
    while (started + 1 < threads && started + 1 < jobs->count &&
           pthread_create(&others[started], NULL, work, jobs) == 0)
        started++;
    work(jobs);
    while (started > 0)
        pthread_join(others[--started], NULL);
    memory_free(others);
    progress_end();
}

void jobs_release(struct jobs *jobs)
{
    memory_free(jobs->all);
}
