#include "server/snapshot/child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/base/clock.h"
#include "server/base/descriptor.h"
#include "server/stats/info.h"
#include "server/store/copy_on_write.h"
#include "server/store/order.h"

static _Atomic int64_t forks, fork_microseconds;

/* 0 if the system does not say. */
static size_t private_bytes(void)
{
    static const char label[] = "Private_Dirty:";
    char text[2048] = "";
    int file = open("/proc/self/smaps_rollup", O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return 0;
    const char *field = read(file, text, sizeof text - 1) > 0 ? strstr(text, label) : NULL;
    close(file);
    return field ? strtoull(field + strlen(label), NULL, 10) * 1024 : 0;
}

/* Only this thread was copied, so a lock that another one held stays taken. Even logging has one.
 */
static _Noreturn void run(const struct child *child, const struct export *export, pid_t parent)
{
    /* An orphan could later put its file in the place of a newer one. */
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent)
        raise(SIGKILL);
    prctl(PR_SET_NAME, "lazycache-save");
    descriptors_close_others(export ? export->outputs : NULL, export ? export->output_count : 0);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);

    /* A thread whose clock is behind may yet renew a key that has expired by this one's. */
    clock_thread_expires_nothing = export;
    struct contents_progress *progress = &child->report->progress;
    bool is_saved = export ? contents_write(&child->plan.contents, export->outputs,
                                            export->output_count, progress)
                           : file_write(&child->plan, progress);
    child->report->copied_bytes = private_bytes();
    _exit(is_saved ? EXIT_SUCCESS : EXIT_FAILURE);
}

bool child_exists(void)
{
    return copy_on_write_has_child();
}

bool child_start(struct child *child, const struct export *export)
{
    void *shared = mmap(NULL, sizeof *child->report, PROT_READ | PROT_WRITE,
                        MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED)
        return false;
    *child = (struct child){.report = shared};
    database_lock_all();
    if (export)
        contents_plan(&child->plan.contents, export);
    else
        file_plan_make(&child->plan);

    pid_t parent = getpid();
    order_freeze();
    copy_on_write_begin();
    int64_t began = clock_monotonic_microseconds();
    child->process = fork();
    if (child->process == 0)
        run(child, export, parent);
    int error = errno;
    if (child->process > 0) {
        fork_microseconds = clock_monotonic_microseconds() - began;
        forks++;
    }
    order_thaw();

    contents_release(&child->plan.contents);
    if (child->process < 0)
        child_release(child);
    errno = error;
    return child->process > 0;
}

static bool reap(struct child *child, int options)
{
    int status = 0;
    pid_t ended;
    do
        ended = waitpid(child->process, &status, options);
    while (ended < 0 && errno == EINTR);
    if (ended == 0)
        return false;

    struct contents_progress *progress = &child->report->progress;
    child->signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    if ((ended < 0 || status != 0) && !progress->failed_step) {
        progress->failed_step = "finish";
        progress->error = ECHILD;
        if (!child->plan.contents.is_export)
            unlink(child->plan.temporary_name);
    }
    return true;
}

bool child_has_ended(struct child *child)
{
    return reap(child, WNOHANG);
}

void child_kill(struct child *child)
{
    kill(child->process, SIGKILL);
    reap(child, 0);
}

void child_release(struct child *child)
{
    copy_on_write_end();
    munmap(child->report, sizeof *child->report);
    *child = (struct child){0};
}

static void write_forks(struct info *info)
{
    info_gauge(info, "latest_fork_usec", "Microseconds that the last fork took.",
               fork_microseconds);
    info_counter(info, "total_forks", "Forks of the process.", forks);
}
INFO_FIELDS(INFO_STATS, write_forks)

static void reset_forks(void)
{
    fork_microseconds = 0;
    forks = 0;
}
INFO_ON_RESET(reset_forks)
