/* Runs the cases whose names contain one of the arguments, or all, a few at a time. */
#include "tests/support/runner.h"

#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "tests/support/test.h"

#define ERASE_LINE "\r\033[K"

enum {
    MAX_CASES = 4096,
    MAX_JOBS = 8,
    TIME_LIMIT_SECONDS = 600,
    SLOW_SECONDS = 5,
    SHOWN_NAME_LENGTH = 66 /* a line that wraps cannot be erased */
};

struct test_case {
    char name[160];
    void (*run)(void);
};

struct job {
    const struct test_case *test;
    pid_t process;
    time_t started;
    char folder[64];
};

static struct test_case cases[MAX_CASES];
static size_t case_count;
static const char *scratch_folder;
static int chosen, passed, failed, skipped;
static bool is_on_terminal;

void test_register(const char *file, const char *name, void (*run)(void))
{
    CHECK(case_count < MAX_CASES);
    struct test_case *test = &cases[case_count++];
    const char *path = file + strlen("tests/");
    snprintf(test->name, sizeof test->name, "%.*s/%s", (int)strcspn(path, "."), path, name);
    test->run = run;
}

const char *runner_scratch_folder(void)
{
    return scratch_folder;
}

/* A terminal gets one line that follows the cases, and a log a line as each file is reached. */
static void show_progress(const struct test_case *test)
{
    static const struct test_case *last;
    int done = passed + failed + skipped;
    int file_length = (int)(strrchr(test->name, '/') - test->name);
    if (is_on_terminal)
        printf(ERASE_LINE "[%d/%d] %.*s", done, chosen, SHOWN_NAME_LENGTH, test->name);
    else if (!last || strncmp(last->name, test->name, (size_t)file_length + 1) != 0)
        printf("[%d/%d] %.*s\n", done, chosen, file_length, test->name);
    fflush(stdout);
    last = test;
}

__attribute__((format(printf, 1, 2))) static void say(const char *format, ...)
{
    if (is_on_terminal)
        fputs(ERASE_LINE, stdout);
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    fflush(stdout);
}

static void start(struct job *job, const struct test_case *test)
{
    *job = (struct job){.test = test, .started = time(NULL), .folder = "/tmp/lazycache-XXXXXX"};
    CHECK(mkdtemp(job->folder));
    fflush(NULL);
    job->process = fork();
    CHECK(job->process >= 0);
    if (job->process > 0)
        return;

    /* A group of its own lets the runner end whatever the case leaves behind. */
    CHECK(setpgid(0, 0) == 0 && prctl(PR_SET_PDEATHSIG, SIGKILL) == 0);
    scratch_folder = job->folder;
    int output = open(test_scratch_path(".output"), O_WRONLY | O_CREAT | O_APPEND, 0600);
    CHECK(output >= 0 && dup2(output, STDOUT_FILENO) >= 0 && dup2(output, STDERR_FILENO) >= 0);
    close(output);
    signal(SIGPIPE, SIG_IGN);
    if (!getenv("LAZYCACHE_NO_TIME_LIMIT"))
        alarm(TIME_LIMIT_SECONDS);
    test->run();
    exit(EXIT_SUCCESS);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static void finish(struct job *job, int status)
{
    kill(-job->process, SIGKILL);
    long seconds = time(NULL) - job->started;
    if (status == 0) {
        passed++;
        if (seconds >= SLOW_SECONDS)
            say("ok   %s (%ld s)\n", job->test->name, seconds);
    } else if (WIFEXITED(status) && WEXITSTATUS(status) == RUNNER_SKIPPED_STATUS) {
        skipped++;
        say("skip %s: %s\n", job->test->name,
            test_read_file(test_format("%s/" RUNNER_SKIP_REASON_FILE, job->folder)));
    } else {
        failed++;
        say("FAIL %s %s\n%s\n", job->test->name,
            WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "",
            test_read_file(test_format("%s/.output", job->folder)));
    }
    nftw(job->folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    job->process = 0;
}

/* Waits for a case to end and returns its free job, or NULL if none is running. */
static struct job *finish_one(struct job *jobs)
{
    int status;
    for (pid_t process; (process = wait(&status)) > 0;) {
        for (struct job *job = jobs; job < jobs + MAX_JOBS; job++) {
            if (job->process == process) {
                finish(job, status);
                return job;
            }
        }
    }
    return NULL;
}

static bool is_chosen(const struct test_case *test, int count, char **patterns)
{
    for (int i = 0; i < count; i++)
        if (strstr(test->name, patterns[i]))
            return true;
    return count == 0;
}

int main(int argc, char **argv)
{
    static struct job jobs[MAX_JOBS];
    long cpus = sysconf(_SC_NPROCESSORS_ONLN);
    long width = cpus < MAX_JOBS ? cpus + 1 : MAX_JOBS;
    long started = 0;
    is_on_terminal = isatty(STDOUT_FILENO);
    for (size_t i = 0; i < case_count; i++)
        chosen += is_chosen(&cases[i], argc - 1, argv + 1);

    for (size_t i = 0; i < case_count; i++) {
        if (!is_chosen(&cases[i], argc - 1, argv + 1))
            continue;
        struct job *job = started < width ? &jobs[started++] : finish_one(jobs);
        CHECK(job);
        show_progress(&cases[i]);
        start(job, &cases[i]);
    }
    while (finish_one(jobs))
        continue;

    if (skipped)
        say("%d skipped\n", skipped);
    say("%d passed, %d failed\n", passed, failed);
    return failed || !passed ? EXIT_FAILURE : EXIT_SUCCESS;
}
