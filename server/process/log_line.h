/* Builds a line of the log with no lock, allocation or stdio, as a signal handler must. */
#pragma once

#include <stdarg.h>
#include <stddef.h>
#include <time.h>

enum {
    LOG_LINE_SIZE = 512
};

/* What does not fit is dropped. There is always room for one more byte, to end the line. */
struct log_line {
    size_t length;
    char text[LOG_LINE_SIZE];
};

/* Starts a warning: "77:M 03 Feb 2027 14:05:09.021 # ". `local` has the zone's offset added. */
void log_line_begin(struct log_line *line, struct timespec local);
/* Knows only %s, %u and %p. */
void log_line_format(struct log_line *line, const char *format, va_list arguments);
