#include "server/process/crash.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/base/thread.h"
#include "server/config/process_settings.h"
#include "server/process/log_line.h"
#include "tests/support/emulation.h"
#include "tests/support/test.h"
#include "tests/support/usage.h"

static void run_in_threads(void *(*run)(void *), int count)
{
    pthread_t thread;
    for (int i = 0; i < count; i++)
        CHECK(thread_start(&thread, "doomed", run, NULL));
    pthread_join(thread, NULL);
}

/* With no threads, `run` has the main one. Returns the log. */
static char *crash(void *(*run)(void *), int threads, int signal)
{
    if (MEMORY_IS_SANITIZED)
        test_skip("a sanitizer writes its own reports");
    char *path = test_scratch_path("log");
    pid_t process = fork();
    CHECK(process >= 0);
    if (process == 0) {
        CHECK(setrlimit(RLIMIT_CORE, &(struct rlimit){0}) == 0 &&
              setrlimit(RLIMIT_STACK, &(struct rlimit){1 << 20, 1 << 20}) == 0);
        CHECK(log_set_file(path));
        process_settings.crash_log_enabled = true;
        crash_reports_start();
        if (threads)
            run_in_threads(run, threads);
        else
            run(NULL);
        _exit(EXIT_SUCCESS);
    }
    int status;
    CHECK(waitpid(process, &status, 0) == process && WIFSIGNALED(status));
    CHECK_INT(WTERMSIG(status), signal);
    return test_read_file(path);
}

static volatile bool goes_deeper = true;

/* NOLINTNEXTLINE(misc-no-recursion) */
static void *overflow(void *outer)
{
    char frame[32 * 1024];
    thread_activity = "recurse";
    void *(*volatile again)(void *) = overflow;
    return goes_deeper && again(frame) ? outer : NULL;
}

static void check_overflow(int threads, const char *text)
{
    char *log = crash(overflow, threads, SIGSEGV);
    const char *first = strstr(log, "crashed by SIGSEGV, at the address 0x");
    CHECK(first && !strstr(first + 1, "crashed"));
    CHECK_CONTAINS(log, text);
    CHECK_CONTAINS(log, "lazycache-test(+0x");
}
TEST_CASE(the_main_stack_overflows, check_overflow, 0, "Command: recurse.")
TEST_CASE(a_threads_stack_overflows, check_overflow, 1, "Thread: doomed. Command: recurse.")
TEST_CASE(threads_that_crash_together_give_one_report, check_overflow, 8, "Thread: doomed.")

static void *give_up(void *unused)
{
    (void)unused;
    abort();
}

TEST(an_abort_is_reported)
{
    CHECK_CONTAINS(crash(give_up, 1, SIGABRT), "crashed by SIGABRT");
}

static void *read_past_a_files_end(void *unused)
{
    const volatile char *page = mmap(NULL, 1, PROT_READ, MAP_SHARED, memfd_create("empty", 0), 0);
    CHECK(page != MAP_FAILED);
    log_notice("Reading %p.", (const void *)page);
    return *page ? NULL : unused;
}

TEST(a_fault_gives_its_address)
{
    char *log = crash(read_past_a_files_end, 1, SIGBUS);
    const char *address = strstr(log, "0x");
    CHECK(address);
    CHECK_CONTAINS(
        log, test_format("SIGBUS, at the address %.*s", (int)strcspn(address, "\n"), address));
}

static void *do_nothing(void *unused)
{
    return unused;
}

TEST(a_thread_takes_its_spare_stack_with_it)
{
    if (MEMORY_IS_SANITIZED)
        test_skip("a sanitizer writes its own reports");
    skip_if_emulated("VmSize counts what qemu keeps for each thread");
    crash_reports_start();
    for (int i = 0; i < 100; i++)
        run_in_threads(do_nothing, 1);
    size_t before = usage_bytes(getpid(), "VmSize");
    for (int i = 0; i < 100; i++)
        run_in_threads(do_nothing, 1);
    CHECK_BETWEEN(usage_bytes(getpid(), "VmSize"), 0, before + (4 << 20));
}

TEST(dates_agree_with_the_c_library)
{
    for (time_t time = 0; time < (time_t)1 << 33; time += 23 * 3600 + 61) {
        char date[64], wanted[96];
        strftime(date, sizeof date, "%d %b %Y %H:%M:%S", gmtime_r(&time, &(struct tm){0}));
        snprintf(wanted, sizeof wanted, ":M %s.007 # ", date);
        struct log_line line;
        log_line_begin(&line, (struct timespec){time, 7999999});
        line.text[line.length] = '\0';
        CHECK_TEXT(strchr(line.text, ':'), wanted);
    }
}
