/*
 * There is no cluster bus, append-only file or module here. Dashboards still ask, and get
 * what is true of a server that has never used them.
 */
#include "server/base/macros.h"
#include "server/stats/info.h"

static void write_zeros(struct info *info, const char *const *names, size_t count, const char *help)
{
    for (size_t i = 0; i < count; i++)
        info_gauge(info, names[i], help, 0);
}

static void write_no_buffers(struct info *info)
{
    static const char *const names[] = {"mem_cluster_links", "mem_aof_buffer"};
    write_zeros(info, names, COUNT_OF(names), "Always 0: there is no such buffer.");
}
INFO_FIELDS(INFO_MEMORY, write_no_buffers)

static void write_no_log(struct info *info)
{
    static const char *const names[] = {
        "aof_enabled",  "aof_rewrite_in_progress",           "aof_rewrite_scheduled",
        "aof_rewrites", "aof_rewrites_consecutive_failures", "module_fork_in_progress"};
    write_zeros(info, names, COUNT_OF(names), "Always 0: there is no append-only file or module.");
    info_text(info, "aof_last_bgrewrite_status", "Always ok: there is no append-only file.", "ok");
    info_text(info, "aof_last_write_status", "Always ok: there is no append-only file.", "ok");
}
INFO_FIELDS(INFO_PERSISTENCE, write_no_log)
