#include "tests/support/usage.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "tests/support/test.h"

double usage_cpu_seconds(pid_t process)
{
    clockid_t clock;
    struct timespec time;
    CHECK(clock_getcpuclockid(process, &clock) == 0 && clock_gettime(clock, &time) == 0);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

size_t usage_descriptors(pid_t process)
{
    DIR *folder = opendir(test_format("/proc/%d/fd", process));
    CHECK(folder);
    size_t count = 0;
    for (const struct dirent *entry; (entry = readdir(folder));)
        count += entry->d_name[0] != '.';
    closedir(folder);
    return count;
}

size_t usage_bytes(pid_t process, const char *field)
{
    const char *line = strstr(test_read_file(test_format("/proc/%d/status", process)), field);
    CHECK(line);
    return strtoul(line + strlen(field) + strlen(":"), NULL, 10) * 1024;
}
