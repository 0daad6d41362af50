/* The process's heartbeat, and its end. */
#pragma once

#include <stdbool.h>

enum {
    TICKS_PER_SECOND = 10
};

/* For any thread. The main thread then stops the server, as it does on SIGTERM. */
void lifecycle_request_stop(void);
bool lifecycle_is_stopping(void);
/* Call before threads start. `hook` runs once, on the thread that asks for the stop. */
void lifecycle_on_stop(void (*hook)(void));
