#include "server/base/log.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum {
    LINE_SIZE = 4096,
    OPEN_FLAGS = O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC,
    FILE_MODE = 0640
};

_Atomic char log_role = 'M';

static _Atomic enum log_level threshold = LOG_LEVEL_NOTICE;
static char file_path[PATH_MAX]; /* set before threads start */
static int output = STDOUT_FILENO;
static void (*copy_to)(enum log_level, const char *message);
static _Atomic long zone_offset;

static struct tm to_local(time_t time)
{
    struct tm local = {0};
    localtime_r(&time, &local);
    zone_offset = local.tm_gmtoff;
    return local;
}

long log_zone_offset(void)
{
    return zone_offset;
}

bool log_set_file(const char *path)
{
    to_local(time(NULL));
    int file = *path ? open(path, OPEN_FLAGS, FILE_MODE) : STDOUT_FILENO;
    if (file < 0)
        return false;
    output = file;
    file_path[0] = '\0';
    return !*path || realpath(path, file_path) || errno == ENOENT;
}

void log_set_level(enum log_level level)
{
    threshold = level;
}

void log_set_mirror(void (*mirror)(enum log_level, const char *message))
{
    copy_to = mirror;
}

/* Opening by name follows a rotated file; the first descriptor serves when none is left. */
int log_open_output(void)
{
    int file = *file_path ? open(file_path, OPEN_FLAGS, FILE_MODE) : -1;
    return file >= 0 ? file : output;
}

void log_close_output(int file)
{
    if (file != output)
        close(file);
}

static void emit(const char *line, size_t length)
{
    int file = log_open_output();
    while (write(file, line, length) < 0 && errno == EINTR)
        continue;
    log_close_output(file);
}

__attribute__((format(printf, 2, 0))) static void write_line(enum log_level level,
                                                             const char *format, va_list arguments)
{
    struct timespec now;
    char date[32], line[LINE_SIZE];
    clock_gettime(CLOCK_REALTIME, &now);
    struct tm local = to_local(now.tv_sec);
    strftime(date, sizeof date, "%d %b %Y %H:%M:%S", &local);

    int prefix = snprintf(line, sizeof line, "%d:%c %s.%03ld %c ", getpid(), log_role, date,
                          now.tv_nsec / 1000000, ".-*#"[level]);
    vsnprintf(line + prefix, sizeof line - (size_t)prefix, format, arguments);
    size_t length = strlen(line);
    for (size_t i = 0; i < length; i++)
        if ((unsigned char)line[i] < ' ')
            line[i] = ' ';
    if (copy_to)
        copy_to(level, line + prefix);
    line[length] = '\n';
    emit(line, length + 1);
}

void log_write(enum log_level level, const char *format, ...)
{
    if (level < threshold)
        return;
    va_list arguments;
    va_start(arguments, format);
    write_line(level, format, arguments);
    va_end(arguments);
}

void log_fatal(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_line(LOG_LEVEL_WARNING, format, arguments);
    va_end(arguments);
    _exit(EXIT_FAILURE);
}
