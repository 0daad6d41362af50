#include "server/compression/codec.h"

#include <stdint.h>

#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/compression/dictionary.h"

enum {
    LARGEST_KEPT_CONTEXT = 320 * 1024,
    /* Of 64 random bytes, 57 differ on average. Of text or base64, about 40 at most. */
    GLANCED_BYTES = 64,
    FEWEST_THAT_DIFFER_IF_RANDOM = 49
};

static _Thread_local ZSTD_CCtx *compressing;
static _Thread_local ZSTD_DCtx *expanding;

bool codec_looks_random(struct bytes value)
{
    if (value.length < GLANCED_BYTES)
        return false;
    bool is_seen[UINT8_MAX + 1] = {0};
    size_t different = 0, stride = value.length / GLANCED_BYTES;
    for (size_t i = 0; i < GLANCED_BYTES; i++) {
        uint8_t byte = (uint8_t)value.data[i * stride];
        different += !is_seen[byte];
        is_seen[byte] = true;
    }
    return different >= FEWEST_THAT_DIFFER_IF_RANDOM;
}

static void stop_compressing(void)
{
    ZSTD_freeCCtx(compressing);
    compressing = NULL;
}

static bool set(ZSTD_cParameter parameter, int value)
{
    return !ZSTD_isError(ZSTD_CCtx_setParameter(compressing, parameter, value));
}

static bool start_compressing(void)
{
    compressing = ZSTD_createCCtx();
    return compressing && set(ZSTD_c_compressionLevel, COMPRESSION_LEVEL) &&
           set(ZSTD_c_contentSizeFlag, 0) && set(ZSTD_c_dictIDFlag, 0);
}

static bool use(const struct dictionary *dictionary)
{
    return (compressing || start_compressing()) &&
           !ZSTD_isError(
               ZSTD_CCtx_refCDict(compressing, dictionary ? dictionary->for_compressing : NULL));
}

char *codec_compress(const struct dictionary *dictionary, struct bytes value, size_t *length)
{
    size_t capacity = ZSTD_compressBound(value.length);
    char *frame = use(dictionary) ? memory_try_alloc(capacity) : NULL;
    if (frame)
        *length = ZSTD_compress2(compressing, frame, capacity, value.data, value.length);
    if (!frame || ZSTD_isError(*length)) {
        stop_compressing();
        memory_free(frame);
        return NULL;
    }
    /* The context must not go on pointing at a dictionary that may be freed. */
    if (!use(NULL) || ZSTD_sizeof_CCtx(compressing) > LARGEST_KEPT_CONTEXT)
        stop_compressing();
    return frame;
}

bool codec_expand(const struct dictionary *dictionary, struct bytes frame, char *value,
                  size_t length)
{
    if (!expanding && !(expanding = ZSTD_createDCtx()))
        return false;
    size_t result = ZSTD_decompress_usingDDict(expanding, value, length, frame.data, frame.length,
                                               dictionary ? dictionary->for_expanding : NULL);
    if (result != length)
        log_fatal("A compressed value is damaged: %s",
                  ZSTD_isError(result) ? ZSTD_getErrorName(result) : "it is too short");
    return true;
}

void codec_release_thread(void)
{
    stop_compressing();
    ZSTD_freeDCtx(expanding);
    expanding = NULL;
}
