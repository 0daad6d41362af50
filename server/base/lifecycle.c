#include "server/base/lifecycle.h"

#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

static _Atomic bool is_stopping;
static void (*stop_hook)(void);

void lifecycle_on_stop(void (*hook)(void))
{
    stop_hook = hook;
}

void lifecycle_request_stop(void)
{
    if (atomic_exchange(&is_stopping, true))
        return;
    if (stop_hook)
        stop_hook();
    kill(getpid(), SIGTERM);
}

bool lifecycle_is_stopping(void)
{
    return is_stopping;
}
