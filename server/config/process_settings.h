/* How the process runs. config_load() itself enters `dir` and sets up the log. */
#pragma once

#include <stdbool.h>

enum supervisor {
    SUPERVISOR_UPSTART,
    SUPERVISOR_SYSTEMD,
    SUPERVISOR_AUTO,
    SUPERVISOR_NONE
};

extern struct process_settings {
    bool daemonize;
    int supervised;                /* an enum supervisor */
    const char *pidfile, *logfile; /* empty for none */
} process_settings;
