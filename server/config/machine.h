/* What the machine, or the container, lets this process use. */
#pragma once

#include <stdint.h>

int64_t machine_installed_memory(void);
/* `root` stands before /proc and /sys, and is "" except in tests. */
int64_t machine_memory(const char *root);
int64_t machine_cpus(const char *root);
