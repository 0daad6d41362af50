/* What the machine, or the container, lets this process use. */
#pragma once

#include <stdint.h>

/* `root` stands before /proc and /sys, and is "" except in tests. */
int64_t machine_memory(const char *root);
int64_t machine_cpus(const char *root);
