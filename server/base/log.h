/* The server's log, in the line format that tools for Redis parse. */
#pragma once

#include <stdbool.h>

enum log_level {
    LOG_LEVEL_DEBUG,
    LOG_LEVEL_VERBOSE,
    LOG_LEVEL_NOTICE,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_NOTHING /* only for log_set_level(); it leaves log_fatal() */
};

/* An empty path is standard output, the default. Returns false with errno set. */
bool log_set_file(const char *path);
void log_set_level(enum log_level level);
/* The letter after the process id: M for a primary, or S for a replica. */
extern _Atomic char log_role;
/* Call before threads start. `mirror` gets each message too, with no date or line break. */
void log_set_mirror(void (*mirror)(enum log_level, const char *message));

/* Control characters are replaced, so that a client's text cannot forge a line. */
void log_write(enum log_level level, const char *format, ...) __attribute__((format(printf, 2, 3)));
_Noreturn void log_fatal(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* For a signal handler, which has to write its own lines. These three are async-signal-safe. */
int log_open_output(void);
void log_close_output(int file);
/* Seconds east of UTC, as of the last line. */
long log_zone_offset(void);

#define log_verbose(...) log_write(LOG_LEVEL_VERBOSE, __VA_ARGS__)
#define log_notice(...) log_write(LOG_LEVEL_NOTICE, __VA_ARGS__)
#define log_warning(...) log_write(LOG_LEVEL_WARNING, __VA_ARGS__)
