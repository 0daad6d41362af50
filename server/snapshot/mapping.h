/* A file, read through memory. One is open at a time. */
#pragma once

#include "protocol/bytes.h"

/*
 * Returns false with errno set. Should a page later prove unreadable, the process logs its offset
 * and exits, so `name` must last until the mapping is closed.
 */
bool mapping_open(const char *name, struct bytes *contents);
/* Does nothing if none is open. */
void mapping_close(void);
