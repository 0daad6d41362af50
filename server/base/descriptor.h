/* File descriptors. Failures set errno. */
#pragma once

#include "protocol/bytes.h"

/* All of the bytes, to one that blocks. */
bool descriptor_write(int file, struct bytes bytes);
/* A file with no name: in the working folder, or in memory if that cannot be written. Or -1. */
int descriptor_open_scratch(void);
/* For a forked child. The standard three stay too. */
void descriptors_close_others(const int *kept, size_t count);
