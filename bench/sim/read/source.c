#include "bench/sim/read/source.h"

#include <err.h>
#include <lzma.h>
#include <stdio.h>
#include <stdlib.h>
#include <zlib.h>
#include <zstd.h>

#include "server/base/macros.h"
#include "server/base/memory.h"

struct source {
    const char *path;
    FILE *file;
    /* Turns some of what is waiting into some output, and returns the length of that. */
    size_t (*decode)(struct source *source, char *bytes, size_t size);
    z_stream gzip;
    lzma_stream xz;
    ZSTD_DStream *zstd;
    bool inside_frame;
    size_t used, filled;
    unsigned char raw[128 * 1024];
};

static void refill(struct source *source)
{
    source->used = 0;
    source->filled = fread(source->raw, 1, sizeof source->raw, source->file);
    if (ferror(source->file))
        err(EXIT_FAILURE, "%s", source->path);
}

static size_t decode_plain(struct source *source, char *bytes, size_t size)
{
    size_t waiting = source->filled - source->used, length = waiting < size ? waiting : size;
    memcpy(bytes, source->raw + source->used, length);
    source->used += length;
    return length;
}

static size_t decode_gzip(struct source *source, char *bytes, size_t size)
{
    z_stream *gzip = &source->gzip;
    gzip->next_in = source->raw + source->used;
    gzip->avail_in = (unsigned)(source->filled - source->used);
    gzip->next_out = (unsigned char *)bytes;
    gzip->avail_out = (unsigned)size;
    int status = inflate(gzip, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR)
        errx(EXIT_FAILURE, "%s: damaged gzip data: %s", source->path,
             gzip->msg ? gzip->msg : zError(status));
    source->used = source->filled - gzip->avail_in;
    source->inside_frame = status != Z_STREAM_END;
    if (status == Z_STREAM_END)
        inflateReset(gzip); /* another member may follow */
    return size - gzip->avail_out;
}

static size_t decode_xz(struct source *source, char *bytes, size_t size)
{
    lzma_stream *xz = &source->xz;
    xz->next_in = source->raw + source->used;
    xz->avail_in = source->filled - source->used;
    xz->next_out = (uint8_t *)bytes;
    xz->avail_out = size;
    /* Another stream may follow, so it must be told of the end. */
    lzma_ret status = lzma_code(xz, source->filled ? LZMA_RUN : LZMA_FINISH);
    if (status != LZMA_OK && status != LZMA_STREAM_END && status != LZMA_BUF_ERROR)
        errx(EXIT_FAILURE, "%s: %s", source->path,
             status == LZMA_MEM_ERROR ? "no memory to decompress it" : "damaged xz data");
    source->used = source->filled - xz->avail_in;
    source->inside_frame = status != LZMA_STREAM_END;
    return size - xz->avail_out;
}

static size_t decode_zstd(struct source *source, char *bytes, size_t size)
{
    ZSTD_inBuffer in = {source->raw, source->filled, source->used};
    ZSTD_outBuffer out = {.size = size};
    out.dst = bytes;
    size_t status = ZSTD_decompressStream(source->zstd, &out, &in);
    if (ZSTD_isError(status))
        errx(EXIT_FAILURE, "%s: damaged zstd data: %s", source->path, ZSTD_getErrorName(status));
    source->used = in.pos;
    source->inside_frame = status != 0;
    return out.pos;
}

static bool starts_with(const struct source *source, const char *magic)
{
    return source->filled >= strlen(magic) && memcmp(source->raw, magic, strlen(magic)) == 0;
}

static void refuse_other_archives(const struct source *source)
{
    static const struct {
        const char *magic, *name;
    } archives[] = {
        {"BZh91AY&SY", "a bzip2 file"},
        {"PK\3\4", "a zip archive or a spreadsheet"},
        {"\4\"M\30", "an lz4 file"},
    };
    for (size_t i = 0; i < COUNT_OF(archives); i++) {
        if (starts_with(source, archives[i].magic))
            errx(EXIT_FAILURE, "%s: this is %s; a trace must be plain, gzip, xz or zstd",
                 source->path, archives[i].name);
    }
}

static bool start_decoder(struct source *source)
{
    if (starts_with(source, "\37\213\10")) {
        source->decode = decode_gzip;
        return inflateInit2(&source->gzip, MAX_WBITS + 16) == Z_OK;
    }
    if (starts_with(source, "\3757zXZ")) {
        source->decode = decode_xz;
        return lzma_stream_decoder(&source->xz, UINT64_MAX, LZMA_CONCATENATED) == LZMA_OK;
    }
    /* The second is the skippable frame that parallel compressors begin with. */
    if (starts_with(source, "(\265/\375") || starts_with(source, "P*M\30")) {
        source->decode = decode_zstd;
        source->zstd = ZSTD_createDStream();
        int widest = ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound;
        return source->zstd &&
               !ZSTD_isError(ZSTD_DCtx_setParameter(source->zstd, ZSTD_d_windowLogMax, widest));
    }
    refuse_other_archives(source);
    source->decode = decode_plain;
    return true;
}

struct source *source_open(const char *path)
{
    struct source *source = memory_zeroed(1, sizeof *source);
    source->path = path;
    source->file = strcmp(path, "-") == 0 ? stdin : fopen(path, "rb");
    if (!source->file)
        err(EXIT_FAILURE, "%s", path);
    refill(source);
    if (!start_decoder(source))
        errx(EXIT_FAILURE, "%s: no memory to decompress it", path);
    return source;
}

size_t source_read(struct source *source, char *bytes, size_t size)
{
    size_t length = 0;
    while (length < size) {
        if (source->used == source->filled)
            refill(source);
        bool exhausted = source->filled == 0;
        if (exhausted && !source->inside_frame)
            break;
        size_t added = source->decode(source, bytes + length, size - length);
        if (exhausted && !added && source->inside_frame)
            errx(EXIT_FAILURE, "%s: the compressed data stops short; the file is truncated",
                 source->path);
        length += added;
    }
    return length;
}

void source_close(struct source *source)
{
    if (source->decode == decode_gzip)
        inflateEnd(&source->gzip);
    lzma_end(&source->xz);
    ZSTD_freeDStream(source->zstd);
    if (source->file != stdin)
        fclose(source->file);
    memory_free(source);
}
