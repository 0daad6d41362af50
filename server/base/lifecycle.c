#include "server/base/lifecycle.h"

#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

static _Atomic bool is_stopping;

void lifecycle_request_stop(void)
{
    if (!atomic_exchange(&is_stopping, true))
        kill(getpid(), SIGTERM);
}

bool lifecycle_is_stopping(void)
{
    return is_stopping;
}
