#include "server/process/crash.h"

#include <errno.h>
#include <execinfo.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "server/base/log.h"
#include "server/base/macros.h"
#include "server/base/memory.h"
#include "server/base/thread.h"
#include "server/base/version.h"
#include "server/config/process_settings.h"
#include "server/process/log_line.h"

enum {
    REPORT_STACK_SIZE = 64 * 1024, /* beyond what the kernel needs for a signal */
    REPORT_SECONDS = 10,
    MAX_FRAMES = 64,
    THREAD_NAME_SIZE = 16,
    STATUS_FOR_SIGNALS = 128
};

static const int fatal_signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT};
static const char *const signal_names[] = {[SIGSEGV] = "SIGSEGV",
                                           [SIGBUS] = "SIGBUS",
                                           [SIGILL] = "SIGILL",
                                           [SIGFPE] = "SIGFPE",
                                           [SIGABRT] = "SIGABRT"};

static bool is_started;
static pthread_key_t report_stack; /* so that it ends with its thread */

/* The heap and any lock may be broken, so all from here to the handler is async-signal-safe. */

__attribute__((format(printf, 2, 3))) static void write_line(int log, const char *format, ...)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    now.tv_sec += log_zone_offset();
    struct log_line line;
    log_line_begin(&line, now);
    va_list arguments;
    va_start(arguments, format);
    log_line_format(&line, format, arguments);
    va_end(arguments);
    line.text[line.length++] = '\n';
    while (write(log, line.text, line.length) < 0 && errno == EINTR)
        continue;
}

static void report(int signal, const siginfo_t *details)
{
    int log = log_open_output();
    if (details->si_code > 0)
        write_line(log, "lazycache %s crashed by %s, at the address %p.", LAZYCACHE_VERSION,
                   signal_names[signal], details->si_addr);
    else
        write_line(log, "lazycache %s crashed by %s, sent by the process %u.", LAZYCACHE_VERSION,
                   signal_names[signal], (unsigned)details->si_pid);

    char thread[THREAD_NAME_SIZE] = "";
    prctl(PR_GET_NAME, thread);
    write_line(log, "Thread: %s. Command: %s. Backtrace:", thread,
               thread_activity ? thread_activity : "none");
    void *frames[MAX_FRAMES];
    backtrace_symbols_fd(frames, backtrace(frames, MAX_FRAMES), log);
    log_close_output(log);
}

static _Noreturn void die_by(int signal)
{
    sigset_t only_this;
    sigemptyset(&only_this);
    sigaddset(&only_this, signal);
    sigaction(signal, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    pthread_sigmask(SIG_UNBLOCK, &only_this, NULL);
    raise(signal);
    /* The first process of a container is immune to its own signals. */
    _exit(STATUS_FOR_SIGNALS + signal);
}

static void on_fatal_signal(int signal, siginfo_t *details, void *context)
{
    (void)context;
    /* Of several threads that crash together, the first reports and ends the rest. */
    static atomic_flag has_crashed = ATOMIC_FLAG_INIT;
    if (atomic_flag_test_and_set(&has_crashed))
        for (;;)
            pause();

    /* A log that blocks must not keep a broken server alive. */
    alarm(REPORT_SECONDS);
    if (process_settings.crash_log_enabled)
        report(signal, details);
    die_by(signal);
}

static size_t report_stack_size(void)
{
    return (size_t)SIGSTKSZ + REPORT_STACK_SIZE;
}

static void release_report_stack(void *stack)
{
    if (sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL) == 0)
        munmap(stack, report_stack_size());
}

void crash_prepare_thread(void)
{
    if (!is_started)
        return;
    stack_t stack = {.ss_size = report_stack_size()};
    stack.ss_sp = mmap(NULL, stack.ss_size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (stack.ss_sp == MAP_FAILED ||
        (errno = pthread_setspecific(report_stack, stack.ss_sp)) != 0 ||
        sigaltstack(&stack, NULL) != 0)
        log_warning("A stack overflow would go unreported: %s", strerror(errno));
}

void crash_reports_start(void)
{
    /* A sanitizer's own report says more. */
    if (MEMORY_IS_SANITIZED)
        return;
    if ((errno = pthread_key_create(&report_stack, release_report_stack)) != 0)
        log_fatal("Cannot prepare for crash reports: %s", strerror(errno));
    is_started = true;
    /* The first call loads the unwinder, which allocates. */
    backtrace((void *[1]){NULL}, 1);
    crash_prepare_thread();
    thread_start_hook = crash_prepare_thread;

    /* With these blocked, a fault within the report ends the process at once. */
    struct sigaction action = {.sa_sigaction = on_fatal_signal,
                               .sa_flags = SA_SIGINFO | SA_ONSTACK};
    sigemptyset(&action.sa_mask);
    for (size_t i = 0; i < COUNT_OF(fatal_signals); i++)
        sigaddset(&action.sa_mask, fatal_signals[i]);
    for (size_t i = 0; i < COUNT_OF(fatal_signals); i++)
        if (sigaction(fatal_signals[i], &action, NULL) != 0)
            log_warning("A crash would go unreported: %s", strerror(errno));
}
