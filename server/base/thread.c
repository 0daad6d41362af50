#include "server/base/thread.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <unistd.h>

#include "server/base/memory.h"

enum {
    STACK_SIZE = 8 << 20,  /* room for the deepest recursion that a script can reach */
    GUARD_SIZE = 256 << 10 /* more than any frame, which could otherwise step over it */
};

struct launch {
    const char *name;
    void *(*run)(void *);
    void *argument;
};

_Thread_local const char *thread_activity;
void (*thread_start_hook)(void);

static void *begin(void *pointer)
{
    struct launch launch = *(struct launch *)pointer;
    memory_free(pointer);
    pthread_setname_np(pthread_self(), launch.name);
    if (thread_start_hook)
        thread_start_hook();
    return launch.run(launch.argument);
}

static bool create(pthread_t *thread, void *(*run)(void *), void *argument)
{
    pthread_attr_t attributes;
    if ((errno = pthread_attr_init(&attributes)) != 0)
        return false;
    int error = pthread_attr_setstacksize(&attributes, STACK_SIZE);
    if (!error)
        error = pthread_attr_setguardsize(&attributes, GUARD_SIZE);
    if (!error)
        error = pthread_create(thread, &attributes, run, argument);
    pthread_attr_destroy(&attributes);
    errno = error;
    return error == 0;
}

bool thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument)
{
    struct launch *launch = memory_alloc(sizeof *launch);
    *launch = (struct launch){name, run, argument};
    bool has_started = create(thread, begin, launch);
    if (!has_started)
        memory_free(launch);
    return has_started;
}

/* Trying the limit */

struct probe {
    pthread_t thread;
    pid_t id;
};

static pthread_mutex_t probes_held = PTHREAD_MUTEX_INITIALIZER;

static void *wait_for_release(void *probe)
{
    ((struct probe *)probe)->id = gettid();
    pthread_mutex_lock(&probes_held);
    pthread_mutex_unlock(&probes_held);
    return NULL;
}

/* A thread that has been joined counts against the limits until the kernel forgets its ID. */
static void await_end(struct probe *probe)
{
    pthread_join(probe->thread, NULL);
    while (tgkill(getpid(), probe->id, 0) == 0)
        sched_yield();
}

size_t thread_count_room(size_t wanted)
{
    struct probe *probes = memory_zeroed(wanted, sizeof *probes);
    size_t count = 0;
    pthread_mutex_lock(&probes_held);
    while (count < wanted && create(&probes[count].thread, wait_for_release, &probes[count]))
        count++;
    int error = errno;
    pthread_mutex_unlock(&probes_held);
    for (size_t i = 0; i < count; i++)
        await_end(&probes[i]);
    memory_free(probes);
    errno = error;
    return count;
}
