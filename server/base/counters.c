#include "server/base/counters.h"

#include <pthread.h>
#include <sys/queue.h>

struct attachment {
    LIST_ENTRY(attachment) link;
    _Atomic int64_t *counters;
};

_Thread_local _Atomic int64_t counters_of_thread[COUNTER_COUNT];
static _Thread_local struct attachment own;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, attachment) attachments;
/* What detached threads counted, less the totals at the last reset. */
static int64_t offsets[COUNTER_COUNT];

void counters_attach_thread(void)
{
    own.counters = counters_of_thread;
    pthread_mutex_lock(&lock);
    LIST_INSERT_HEAD(&attachments, &own, link);
    pthread_mutex_unlock(&lock);
}

void counters_detach_thread(void)
{
    pthread_mutex_lock(&lock);
    LIST_REMOVE(&own, link);
    for (int i = 0; i < COUNTER_COUNT; i++)
        offsets[i] += atomic_exchange(&counters_of_thread[i], 0);
    pthread_mutex_unlock(&lock);
}

void counter_add_unattached(enum counter counter, int64_t amount)
{
    pthread_mutex_lock(&lock);
    offsets[counter] += amount;
    pthread_mutex_unlock(&lock);
}

int64_t counter_total(enum counter counter)
{
    pthread_mutex_lock(&lock);
    int64_t total = offsets[counter];
    struct attachment *thread;
    LIST_FOREACH (thread, &attachments, link)
        total += RELAXED_LOAD(thread->counters[counter]);
    pthread_mutex_unlock(&lock);
    return total;
}

void counters_reset(void)
{
    pthread_mutex_lock(&lock);
    for (int i = 0; i < FIRST_LASTING_COUNTER; i++) {
        offsets[i] = 0;
        struct attachment *thread;
        LIST_FOREACH (thread, &attachments, link)
            offsets[i] -= RELAXED_LOAD(thread->counters[i]);
    }
    pthread_mutex_unlock(&lock);
}
