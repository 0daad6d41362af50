#include "server/compression/dictionary.h"

#include <zdict.h>

#include "server/base/memory.h"

enum {
    ROOM_FOR_CODES = 1024
};

static struct dictionary *digest(struct bytes text)
{
    struct dictionary *dictionary = memory_try_alloc(sizeof *dictionary);
    if (!dictionary)
        return NULL;
    *dictionary = (struct dictionary){ZSTD_createCDict(text.data, text.length, COMPRESSION_LEVEL),
                                      ZSTD_createDDict(text.data, text.length)};
    if (dictionary->for_compressing && dictionary->for_expanding)
        return dictionary;
    dictionary_destroy(dictionary);
    return NULL;
}

/*
 * ZDICT_trainFromBuffer() would choose the content too. On records that takes fifty times as long,
 * and at this level it saves at most 2% more than whole values do.
 */
struct dictionary *dictionary_train(struct bytes content, struct samples samples)
{
    size_t capacity = content.length + ROOM_FOR_CODES;
    char *text = content.length && samples.count ? memory_try_alloc(capacity) : NULL;
    if (!text)
        return NULL;
    size_t length = ZDICT_finalizeDictionary(
        text, capacity, content.data, content.length, samples.data, samples.lengths,
        (unsigned)samples.count, (ZDICT_params_t){.compressionLevel = COMPRESSION_LEVEL});
    struct dictionary *dictionary =
        ZDICT_isError(length) ? NULL : digest((struct bytes){text, length});
    memory_free(text);
    return dictionary;
}

void dictionary_destroy(struct dictionary *dictionary)
{
    if (!dictionary)
        return;
    ZSTD_freeCDict(dictionary->for_compressing);
    ZSTD_freeDDict(dictionary->for_expanding);
    memory_free(dictionary);
}

size_t dictionary_memory(const struct dictionary *dictionary)
{
    return memory_footprint(ZSTD_sizeof_CDict(dictionary->for_compressing)) +
           memory_footprint(ZSTD_sizeof_DDict(dictionary->for_expanding));
}
