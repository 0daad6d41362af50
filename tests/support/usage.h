/* What a process uses, as the system sees it. */
#pragma once

#include <stddef.h>
#include <sys/types.h>

/* Of all its threads. Unlike the time on the wall, it hardly depends on the machine's load. */
double usage_cpu_seconds(pid_t process);
size_t usage_descriptors(pid_t process);
/* A field of /proc/PID/status that is in kB, such as VmRSS. */
size_t usage_bytes(pid_t process, const char *field);
