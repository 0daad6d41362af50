/* The bytes of a file, with any gzip, xz or zstd compression undone. */
#pragma once

#include <stddef.h>

struct source;

/* The path "-" is standard input. These end the program, naming the cause, if the file is bad. */
struct source *source_open(const char *path);
/* Returns less than `size` only at the end. */
size_t source_read(struct source *source, char *bytes, size_t size);
void source_close(struct source *source);
