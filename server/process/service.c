#include "server/process/service.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <syslog.h>
#include <unistd.h>

#include "server/base/log.h"
#include "server/config/process_settings.h"
#include "server/stats/info.h"

static enum supervisor supervisor = SUPERVISOR_NONE; /* the one that was found */
static int waiting_parent = -1;
static char pidfile_path[PATH_MAX]; /* absolute, since CONFIG SET may change `dir` */

static void copy_to_syslog(enum log_level level, const char *message)
{
    static const int priorities[] = {[LOG_LEVEL_DEBUG] = LOG_DEBUG,
                                     [LOG_LEVEL_VERBOSE] = LOG_INFO,
                                     [LOG_LEVEL_NOTICE] = LOG_NOTICE,
                                     [LOG_LEVEL_WARNING] = LOG_WARNING};
    syslog(priorities[level], "%s", message);
}

static void open_syslog(void)
{
    static const int facilities[] = {LOG_USER,   LOG_LOCAL0, LOG_LOCAL1, LOG_LOCAL2, LOG_LOCAL3,
                                     LOG_LOCAL4, LOG_LOCAL5, LOG_LOCAL6, LOG_LOCAL7};
    openlog(process_settings.syslog_ident, LOG_PID | LOG_NDELAY,
            facilities[process_settings.syslog_facility]);
    log_set_mirror(copy_to_syslog);
}

/* The supervisor */

static enum supervisor find_supervisor(enum supervisor wanted)
{
    if ((wanted == SUPERVISOR_SYSTEMD || wanted == SUPERVISOR_AUTO) && getenv("NOTIFY_SOCKET"))
        return SUPERVISOR_SYSTEMD;
    if ((wanted == SUPERVISOR_UPSTART || wanted == SUPERVISOR_AUTO) && getenv("UPSTART_JOB"))
        return SUPERVISOR_UPSTART;
    if (wanted == SUPERVISOR_SYSTEMD || wanted == SUPERVISOR_UPSTART)
        log_warning("supervised is set, but that supervisor did not start this process.");
    return SUPERVISOR_NONE;
}

/* The protocol of sd_notify(3) is one datagram, which does not call for linking libsystemd. */
static void notify_systemd(const char *state)
{
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (supervisor != SUPERVISOR_SYSTEMD || !path)
        return;
    size_t length = strnlen(path, sizeof address.sun_path);
    memcpy(address.sun_path, path, length);
    if (path[0] == '@')
        address.sun_path[0] = '\0';

    int sender = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (sender < 0 || sendto(sender, state, strlen(state), 0, (struct sockaddr *)&address,
                             (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length)) < 0)
        log_warning("Cannot reach systemd at %s: %s", path, strerror(errno));
    if (sender >= 0)
        close(sender);
}

static void write_supervisor(struct info *info)
{
    info_text(info, "process_supervised", "The service manager that is told of the server's state.",
              "%s", supervisor_names[supervisor]);
}
INFO_FIELDS(INFO_SERVER, write_supervisor)

/* The background */

/* The parent stays until the server is ready, so that its exit status tells whether it started. */
static _Noreturn void await_child(int news)
{
    char ready;
    ssize_t count;
    while ((count = read(news, &ready, 1)) < 0 && errno == EINTR)
        continue;
    if (count != 1 && *process_settings.logfile)
        fprintf(stderr, "lazycache-server: could not start; see %s\n", process_settings.logfile);
    _exit(count == 1 ? EXIT_SUCCESS : EXIT_FAILURE);
}

static void enter_background(void)
{
    int news[2];
    pid_t child = pipe2(news, O_CLOEXEC) == 0 ? fork() : -1;
    if (child < 0)
        log_fatal("Cannot daemonize: %s", strerror(errno));
    close(news[child > 0 ? 1 : 0]);
    if (child > 0)
        await_child(news[0]);
    waiting_parent = news[1];
    setsid();
}

static void release_parent(void)
{
    int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (nothing < 0 || dup2(nothing, stream) < 0)
            log_fatal("Cannot let go of the terminal: %s", strerror(errno));
    close(nothing);
    if (write(waiting_parent, "", 1) != 1)
        log_verbose("The process that started the server has not waited for it.");
    close(waiting_parent);
}

/* In order */

/* Or a socket could take a closed stream's number, and be sent the log. */
static void fill_standard_streams(void)
{
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0 && open("/dev/null", O_RDWR) != stream)
            log_fatal("Cannot open /dev/null: %s", strerror(errno));
}

void service_begin(void)
{
    fill_standard_streams();
    if (process_settings.syslog_enabled)
        open_syslog();
    supervisor = find_supervisor((enum supervisor)process_settings.supervised);
    if (process_settings.daemonize && supervisor == SUPERVISOR_NONE)
        enter_background();
}

void service_write_pidfile(void)
{
    const char *path = process_settings.pidfile;
    if (!*path)
        return;
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0644);
    if (file < 0 || dprintf(file, "%d\n", getpid()) < 0 || !realpath(path, pidfile_path)) {
        log_warning("Cannot write pidfile %s: %s", path, strerror(errno));
        pidfile_path[0] = '\0';
    }
    if (file >= 0)
        close(file);
}

void service_announce_ready(void)
{
    log_notice("Ready to accept connections");
    notify_systemd("READY=1\nSTATUS=Ready to accept connections\n");
    if (supervisor == SUPERVISOR_UPSTART)
        raise(SIGSTOP);
    if (waiting_parent >= 0)
        release_parent();
}

void service_announce_stopping(void)
{
    notify_systemd("STOPPING=1\n");
}

void service_end(void)
{
    if (*pidfile_path)
        unlink(pidfile_path);
}
