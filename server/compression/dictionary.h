/* What values have in common, made from samples of them. Any number of threads may use one. */
#pragma once

#include <zstd.h>

#include "protocol/bytes.h"

enum {
    COMPRESSION_LEVEL = 1 /* level 3 saves a twentieth more, in half as much time again */
};

struct dictionary {
    ZSTD_CDict *for_compressing;
    ZSTD_DDict *for_expanding;
};

/* Values, end to end. */
struct samples {
    const char *data;
    const size_t *lengths;
    size_t count;
};

/*
 * Compressed values will refer to `content`, and their codes are fitted to `samples`, which should
 * be other values. Returns NULL if there is too little of either, or memory ran out.
 */
struct dictionary *dictionary_train(struct bytes content, struct samples samples);
/* Takes NULL too. */
void dictionary_destroy(struct dictionary *dictionary);
size_t dictionary_memory(const struct dictionary *dictionary);
