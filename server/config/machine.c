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

/* The positive number that is field 0 or 1 of a file. "max", -1 and no file all mean no limit. */
static int64_t read_limit(const char *folder, const char *name, int field)
{
    char path[PATH_MAX], fields[2][32];
    if (snprintf(path, sizeof path, "%s/%s", folder, name) >= (int)sizeof path)
        return NO_LIMIT;
    FILE *file = fopen(path, "re");
    if (!file)
        return NO_LIMIT;
    int count = fscanf(file, "%31s %31s", fields[0], fields[1]);
    fclose(file);
    int64_t limit = count > field ? strtoll(fields[field], NULL, 10) : 0;
    return limit > 0 ? limit : NO_LIMIT;
}

static int64_t memory_limit(const char *folder)
{
    return smaller(read_limit(folder, "memory.max", 0),
                   read_limit(folder, "memory.limit_in_bytes", 0));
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
    char line[PATH_MAX];
    snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
    FILE *file = fopen(line, "re");
    if (!file)
        return NO_LIMIT;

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

int64_t machine_memory(const char *root)
{
    int64_t installed = (int64_t)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
    return smaller(installed, cgroup_limit(root, memory_limit));
}

int64_t machine_cpus(const char *root)
{
    cpu_set_t allowed;
    bool known = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
    int64_t cpus = known ? CPU_COUNT(&allowed) : sysconf(_SC_NPROCESSORS_ONLN);
    return smaller(cpus > 0 ? cpus : 1, cgroup_limit(root, cpu_limit));
}
