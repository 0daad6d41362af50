/* The process and its place in the world, for INFO. */
#include <limits.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "protocol/number.h"
#include "server/base/clock.h"
#include "server/base/lifecycle.h"
#include "server/base/random.h"
#include "server/base/version.h"
#include "server/config/cluster_settings.h"
#include "server/config/config.h"
#include "server/config/settings.h"
#include "server/config/tls_settings.h"
#include "server/stats/info.h"

enum {
    SECONDS_PER_DAY = 86400
};

static char run_id[RANDOM_ID_LENGTH + 1];
static int64_t started_at;

__attribute__((constructor)) static void note_start(void)
{
    started_at = clock_monotonic_microseconds();
    random_id(run_id);
}

static void write_server(struct info *info)
{
    struct utsname system = {0};
    char executable[PATH_MAX];
    ssize_t length = readlink("/proc/self/exe", executable, sizeof executable);
    int64_t uptime = (clock_monotonic_microseconds() - started_at) / 1000000;
    uname(&system);

    info_text(info, "redis_version", "The release of Redis that the server stands in for.",
              REDIS_VERSION);
    info_text(info, "lazycache_version", "The server's release.", LAZYCACHE_VERSION);
    info_text(info, "redis_mode", "Whether the server is standalone or in a cluster.", "%s",
              server_mode_name());
    info_text(info, "os", "The kernel, its release and the architecture.", "%s %s %s",
              system.sysname, system.release, system.machine);
    info_gauge(info, "arch_bits", "Bits in a pointer.", sizeof(void *) * CHAR_BIT);
    info_text(info, "multiplexing_api", "How the server waits for sockets.", "epoll");
    info_text(info, "gcc_version", "The compiler's release.", "%d.%d.%d", __GNUC__, __GNUC_MINOR__,
              __GNUC_PATCHLEVEL__);
    info_gauge(info, "process_id", "The process's id.", getpid());
    info_text(info, "run_id", "A random name for this run of the server.", "%s", run_id);
    info_gauge(info, "tcp_port", "The port for clients.",
               network_settings.port ? network_settings.port : tls_settings.port);
    info_gauge(info, "server_time_usec", "Unix time in microseconds.", clock_unix_microseconds());
    info_gauge(info, "uptime_in_seconds", "Seconds since the start.", uptime);
    info_gauge(info, "uptime_in_days", "Whole days since the start.", uptime / SECONDS_PER_DAY);
    info_gauge(info, "hz", "Ticks of the main thread a second.", TICKS_PER_SECOND);
    info_gauge(info, "configured_hz", "The same as hz.", TICKS_PER_SECOND);
    info_text(info, "executable", "The program's path.", "%.*s", length > 0 ? (int)length : 0,
              executable);
    info_text(info, "config_file", "The configuration file's path, if any.", "%s",
              config_file_path());
    info_gauge(info, "threads", "Worker threads.", network_settings.threads);
}
INFO_LEADING_FIELDS(INFO_SERVER, write_server)

static double seconds_in(struct timeval time)
{
    return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

static void write_cpu(struct info *info)
{
    struct rusage own, children;
    if (getrusage(RUSAGE_SELF, &own) != 0 || getrusage(RUSAGE_CHILDREN, &children) != 0)
        return;
    info_decimal(info, "used_cpu_sys", "CPU seconds in the kernel.", seconds_in(own.ru_stime), 6);
    info_decimal(info, "used_cpu_user", "CPU seconds outside the kernel.", seconds_in(own.ru_utime),
                 6);
    info_decimal(info, "used_cpu_sys_children", "CPU seconds of background saves, in the kernel.",
                 seconds_in(children.ru_stime), 6);
    info_decimal(info, "used_cpu_user_children",
                 "CPU seconds of background saves, outside the kernel.",
                 seconds_in(children.ru_utime), 6);
}
INFO_FIELDS(INFO_CPU, write_cpu)
