#include "server/config/machine.h"

#include <limits.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define NO_LIMIT INT64_MAX

static int64_t smaller(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static FILE *open_in(const char *folder, const char *name)
{
    char path[PATH_MAX];
    bool fits = snprintf(path, sizeof path, "%s/%s", folder, name) < (int)sizeof path;
    return fits ? fopen(path, "re") : NULL;
}

/* "max" and -1 both mean no limit. */
static int64_t parse_limit(const char *text)
{
    int64_t limit = strtoll(text, NULL, 10);
    return limit > 0 ? limit : NO_LIMIT;
}

/* Field 0 or 1 of a file, which need not exist. */
static int64_t read_limit(const char *folder, const char *name, int field)
{
    FILE *file = open_in(folder, name);
    if (!file)
        return NO_LIMIT;
    char fields[2][32];
    int count = fscanf(file, "%31s %31s", fields[0], fields[1]);
    fclose(file);
    return count > field ? parse_limit(fields[field]) : NO_LIMIT;
}

/* Version 1's lowest limit of a group and its ancestors, even those that a container cannot see. */
static int64_t inherited_memory_limit(const char *folder)
{
    FILE *file = open_in(folder, "memory.stat");
    if (!file)
        return NO_LIMIT;
    char name[64], value[32];
    int64_t limit = NO_LIMIT;
    while (fscanf(file, "%63s %31s", name, value) == 2)
        if (strcmp(name, "hierarchical_memory_limit") == 0)
            limit = parse_limit(value);
    fclose(file);
    return limit;
}

/* Above memory.high nothing is killed, but the process is slowed to a crawl. */
static int64_t memory_limit(const char *folder)
{
    int64_t version_2 =
        smaller(read_limit(folder, "memory.max", 0), read_limit(folder, "memory.high", 0));
    int64_t version_1 =
        smaller(read_limit(folder, "memory.limit_in_bytes", 0), inherited_memory_limit(folder));
    return smaller(version_1, version_2);
}

static int64_t cpus_for(int64_t quota, int64_t period)
{
    return quota == NO_LIMIT || period == NO_LIMIT ? NO_LIMIT : (quota - 1) / period + 1;
}

static int64_t cpu_limit(const char *folder)
{
    return smaller(cpus_for(read_limit(folder, "cpu.max", 0), read_limit(folder, "cpu.max", 1)),
                   cpus_for(read_limit(folder, "cpu.cfs_quota_us", 0),
                            read_limit(folder, "cpu.cfs_period_us", 0)));
}

/* A parent's limit binds too, and a container may see its own group at the top of the mount. */
static int64_t limit_with_parents(const char *root, const char *controllers, char *group,
                                  int64_t (*limit_in)(const char *folder))
{
    int64_t limit = NO_LIMIT;
    for (char *end = strchr(group, '\0'); end; end = strrchr(group, '/')) {
        *end = '\0';
        char folder[PATH_MAX];
        if (snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s%s", root, controllers, group) <
            (int)sizeof folder)
            limit = smaller(limit, limit_in(folder));
    }
    return limit;
}

/* Each line is ID:CONTROLLERS:PATH. Version 2 names no controllers. */
static int64_t cgroup_limit(const char *root, int64_t (*limit_in)(const char *folder))
{
    FILE *file = open_in(root, "proc/self/cgroup");
    if (!file)
        return NO_LIMIT;

    char line[PATH_MAX];
    int64_t limit = NO_LIMIT;
    while (fgets(line, sizeof line, file)) {
        char *rest = line;
        strsep(&rest, ":");
        const char *controllers = strsep(&rest, ":");
        char *group = strsep(&rest, "\n");
        if (group)
            limit = smaller(limit, limit_with_parents(root, controllers, group, limit_in));
    }
    fclose(file);
    return limit;
}

int64_t machine_installed_memory(void)
{
    return (int64_t)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
}

int64_t machine_memory(const char *root)
{
    return smaller(machine_installed_memory(), cgroup_limit(root, memory_limit));
}

int64_t machine_cpus(const char *root)
{
    cpu_set_t allowed;
    bool known = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
    int64_t cpus = known ? CPU_COUNT(&allowed) : sysconf(_SC_NPROCESSORS_ONLN);
    return smaller(cpus > 0 ? cpus : 1, cgroup_limit(root, cpu_limit));
}
