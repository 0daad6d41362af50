/*
 * Compresses values into zstd frames that hold no checksum, length or name of a dictionary: the
 * caller keeps the last two. A NULL dictionary is none. Nothing here takes a lock.
 */
#pragma once

#include "protocol/bytes.h"

struct dictionary;

/* A glance at a few of its bytes, which tells what is encrypted or compressed already. */
bool codec_looks_random(struct bytes value);

/* Returns a frame for memory_free(), and its length; or NULL if memory ran out. */
char *codec_compress(const struct dictionary *dictionary, struct bytes value, size_t *length);
/* `length` is the value's. Returns false if memory ran out. */
bool codec_expand(const struct dictionary *dictionary, struct bytes frame, char *value,
                  size_t length);

/* Frees the contexts that this thread keeps between calls, which take under half a megabyte. */
void codec_release_thread(void);
