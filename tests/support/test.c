#include "tests/support/test.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "tests/support/runner.h"

enum {
    WAIT_LIMIT_SECONDS = 30,
    POLL_MICROSECONDS = 2000
};

static void (*_Atomic failure_report)(void);

void test_on_failure(void (*report)(void))
{
    failure_report = report;
}

void test_fail(const char *file, int line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "%s:%d: ", file, line);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    void (*report)(void) = atomic_exchange(&failure_report, NULL);
    if (report)
        report();
    fflush(NULL);
    _exit(EXIT_FAILURE);
}

void test_skip(const char *reason)
{
    test_write_file(RUNNER_SKIP_REASON_FILE, reason);
    _exit(RUNNER_SKIPPED_STATUS);
}

void test_check_int(const char *file, int line, const char *what, int64_t actual, int64_t expected)
{
    if (actual != expected)
        test_fail(file, line, "%s is %" PRId64 ", not %" PRId64, what, actual, expected);
}

void test_check_between(const char *file, int line, const char *what, double actual, double low,
                        double high)
{
    if (!(actual >= low && actual <= high))
        test_fail(file, line, "%s is %.10g, not from %.10g to %.10g", what, actual, low, high);
}

void test_check_text(const char *file, int line, const char *actual, const char *expected,
                     bool whole)
{
    if (!actual || (whole ? strcmp(actual, expected) != 0 : !strstr(actual, expected)))
        test_fail(file, line, "\n  got:    %.2000s\n  %s %.2000s", actual ? actual : "(nothing)",
                  whole ? "wanted:" : "lacks: ", expected);
}

void test_keep_waiting(const char *file, int line, const char *what, int64_t *since)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (*since == 0)
        *since = now.tv_sec;
    if (now.tv_sec - *since > WAIT_LIMIT_SECONDS)
        test_fail(file, line, "never came true: %s", what);
    usleep(POLL_MICROSECONDS);
}

/* Keeps the text reachable, so that the leak checker reports only what the product loses. */
static char *keep(char *text)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static struct kept {
        struct kept *next;
        char *text;
    } *volatile all;

    struct kept *kept = malloc(sizeof *kept);
    CHECK(kept && text);
    pthread_mutex_lock(&lock);
    kept->next = all;
    kept->text = text;
    all = kept;
    pthread_mutex_unlock(&lock);
    return text;
}

char *test_format(const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    CHECK(length >= 0);
    return keep(text);
}

static char *read_stream(FILE *stream)
{
    char *text = NULL;
    size_t length = 0;
    FILE *copy = open_memstream(&text, &length);
    CHECK(copy);
    char block[4096];
    for (size_t count; (count = fread(block, 1, sizeof block, stream)) > 0;)
        CHECK_INT(fwrite(block, 1, count, copy), count);
    CHECK_INT(fclose(copy), 0);
    return keep(text);
}

char *test_read_file(const char *path)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        FAIL("cannot read %s: %s", path, strerror(errno));
    char *text = read_stream(file);
    fclose(file);
    return text;
}

char *test_scratch_path(const char *name)
{
    return test_format("%s/%s", runner_scratch_folder(), name);
}

char *test_write_file(const char *name, const char *text)
{
    char *path = test_scratch_path(name);
    FILE *file = fopen(path, "we");
    CHECK(file && fputs(text, file) >= 0 && fclose(file) == 0);
    return path;
}

char *test_program_path(const char *name)
{
    const char *folder = getenv("LAZYCACHE_BUILD");
    return test_format("%s/%s", folder ? folder : "build", name);
}

char *test_peer_path(const char *peer, const char *program)
{
    const char *folder = getenv("LAZYCACHE_PEERS");
    char *path = test_format("%s/%s/bin/%s", folder ? folder : "build/peers", peer, program);
    if (access(path, X_OK) != 0)
        test_skip("needs `make peers`");
    return path;
}

char *test_shared_path(const char *name)
{
    const char *folder = getenv("LAZYCACHE_SHARED");
    if (!folder || !*folder)
        test_skip("needs SHARED=folder");
    return test_format("%s/%s", folder, name);
}

int test_shell(const char *command, char **output)
{
    FILE *pipe = popen(test_format("(%s) 2>&1", command), "re");
    CHECK(pipe);
    *output = read_stream(pipe);
    int status = pclose(pipe);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

uint64_t test_random(uint64_t *state)
{
    uint64_t mixed = *state += 0x9e3779b97f4a7c15;
    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
    return mixed ^ mixed >> 31;
}
