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
    RUN_ID_LENGTH = 40,
    SECONDS_PER_DAY = 86400
};

static char run_id[RUN_ID_LENGTH + 1];
static int64_t started_at;

__attribute__((constructor)) static void note_start(void)
{
    started_at = clock_monotonic_microseconds();
    unsigned char id[RUN_ID_LENGTH / 2];
    random_secure_fill(id, sizeof id);
    number_format_hex(id, RUN_ID_LENGTH, run_id);
}

static void write_server(struct info *info)
{
    struct utsname system = {0};
    char executable[PATH_MAX];
    ssize_t length = readlink("/proc/self/exe", executable, sizeof executable);
    int64_t uptime = (clock_monotonic_microseconds() - started_at) / 1000000;
    uname(&system);

    info_text(info, "redis_version", REDIS_VERSION);
    info_text(info, "lazycache_version", LAZYCACHE_VERSION);
    info_text(info, "redis_mode", "%s", server_mode_name());
    info_text(info, "os", "%s %s %s", system.sysname, system.release, system.machine);
    info_gauge(info, "arch_bits", sizeof(void *) * CHAR_BIT);
    info_text(info, "multiplexing_api", "epoll");
    info_text(info, "gcc_version", "%d.%d.%d", __GNUC__, __GNUC_MINOR__, __GNUC_PATCHLEVEL__);
    info_gauge(info, "process_id", getpid());
    info_text(info, "run_id", "%s", run_id);
    info_gauge(info, "tcp_port", network_settings.port ? network_settings.port : tls_settings.port);
    info_gauge(info, "server_time_usec", clock_unix_microseconds());
    info_gauge(info, "uptime_in_seconds", uptime);
    info_gauge(info, "uptime_in_days", uptime / SECONDS_PER_DAY);
    info_gauge(info, "hz", TICKS_PER_SECOND);
    info_gauge(info, "configured_hz", TICKS_PER_SECOND);
    info_text(info, "executable", "%.*s", length > 0 ? (int)length : 0, executable);
    info_text(info, "config_file", "%s", config_file_path());
    info_gauge(info, "threads", network_settings.threads);
}
INFO_LEADING_FIELDS(INFO_SERVER, write_server)

static void write_usage(struct info *info, int who, const char *system_name, const char *user_name)
{
    struct rusage usage;
    if (getrusage(who, &usage) != 0)
        return;
    info_decimal(info, system_name,
                 (double)usage.ru_stime.tv_sec + (double)usage.ru_stime.tv_usec / 1e6, 6);
    info_decimal(info, user_name,
                 (double)usage.ru_utime.tv_sec + (double)usage.ru_utime.tv_usec / 1e6, 6);
}

static void write_cpu(struct info *info)
{
    write_usage(info, RUSAGE_SELF, "used_cpu_sys", "used_cpu_user");
    write_usage(info, RUSAGE_CHILDREN, "used_cpu_sys_children", "used_cpu_user_children");
}
INFO_FIELDS(INFO_CPU, write_cpu)

static void write_history_id(struct info *info)
{
    info_text(info, "master_replid", "%s", run_id);
}
INFO_FIELDS(INFO_REPLICATION, write_history_id)
