/* How the process runs. config_load() itself enters `dir` and sets up the log. */
#pragma once

#include <stdbool.h>

enum supervisor {
    SUPERVISOR_UPSTART,
    SUPERVISOR_SYSTEMD,
    SUPERVISOR_AUTO,
    SUPERVISOR_NONE
};

/* As `supervised` and INFO spell them. */
extern const char *const supervisor_names[];

extern struct process_settings {
    bool daemonize, disable_thp;
    int supervised;                /* an enum supervisor */
    const char *pidfile, *logfile; /* empty for none */
    _Atomic bool crash_log_enabled, hides_user_data;
    bool syslog_enabled;
    const char *syslog_ident;
    int syslog_facility; /* 0 for user, then local0 to local7 */
} process_settings;
