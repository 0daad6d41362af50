#include "server/base/thread.h"

#include <errno.h>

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

bool thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument)
{
    pthread_attr_t attributes;
    if ((errno = pthread_attr_init(&attributes)) != 0)
        return false;
    struct launch *launch = memory_alloc(sizeof *launch);
    *launch = (struct launch){name, run, argument};
    int error = pthread_attr_setstacksize(&attributes, STACK_SIZE);
    if (error || (error = pthread_attr_setguardsize(&attributes, GUARD_SIZE)) != 0 ||
        (error = pthread_create(thread, &attributes, begin, launch)) != 0)
        memory_free(launch);
    pthread_attr_destroy(&attributes);
    errno = error;
    return error == 0;
}
