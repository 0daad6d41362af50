/* A line on standard error that shows how far the work has got, if that is a terminal. */
#pragma once

#include <stdint.h>

/* A total of 0 is not known. */
void progress_begin(const char *verb, const char *subject, uint64_t total);
/* From any thread. */
void progress_add(uint64_t steps);
void progress_end(void);
