/* A trace for the simulator, in any format. The first byte picks the options. */
#include <setjmp.h>
#include <zlib.h>
#include <zstd.h>

#include "bench/sim/read/input.h"
#include "bench/sim/read/reader.h"
#include "server/base/macros.h"
#include "tests/fuzz/fuzz.h"

enum {
    MOST_ACCESSES = 10000 /* since a little compressed input can hold millions */
};

/* A reader ends the program at a fault. The linker sends that here, to end one input instead. */
_Noreturn void __wrap_errx(int status, const char *format, ...);
void __wrap_input_open(struct input *input, const char *path);
void __real_input_open(struct input *input, const char *path);
void __lsan_disable(void);

static jmp_buf ending;
static struct input *open_input;

void __wrap_input_open(struct input *input, const char *path)
{
    __real_input_open(open_input = input, path);
}

static _Noreturn void stop_reading(void)
{
    input_close(open_input);
    longjmp(ending, 1);
}

void __wrap_errx(int status, const char *format, ...)
{
    REQUIRE(status != 0 && *format);
    stop_reading();
}

static void take(void *count, const struct access *access)
{
    fuzz_free(fuzz_copy(access->key));
    REQUIRE(access->operation <= OPERATION_DELETE);
    if (++*(size_t *)count > MOST_ACCESSES)
        stop_reading();
}

/* These are refused before there is an input to close. */
static bool may_be_an_archive(struct bytes input)
{
    return input.length && *input.data && strchr("\375BP\4", *input.data);
}

static void run(struct bytes input)
{
    static const struct reader_options options[] = {
        {0},
        {.format = "oracle"},
        {.format = "monitor"},
        {.key_column = "2", .size_column = "3", .header = "no"},
        {.key_column = "key", .delimiter = ",", .header = "yes"},
    };
    const struct reader_options *chosen = &options[fuzz_take_byte(&input) % COUNT_OF(options)];
    size_t count = 0;
    if (!may_be_an_archive(input) && !setjmp(ending))
        reader_run(fuzz_file(input), chosen, (struct access_sink){take, &count});
}

static void write_compressed_seeds(struct bytes text)
{
    char seed[256] = {0};
    size_t length = ZSTD_compress(seed + 1, sizeof seed - 1, text.data, text.length, 1);
    REQUIRE(!ZSTD_isError(length));
    fuzz_seed((struct bytes){seed, 1 + length});

    z_stream gzip = {.next_in = (Bytef *)text.data,
                     .avail_in = (uInt)text.length,
                     .next_out = (Bytef *)seed + 1,
                     .avail_out = sizeof seed - 1};
    REQUIRE(deflateInit2(&gzip, 1, Z_DEFLATED, MAX_WBITS + 16, 1, Z_DEFAULT_STRATEGY) == Z_OK);
    REQUIRE(deflate(&gzip, Z_FINISH) == Z_STREAM_END && deflateEnd(&gzip) == Z_OK);
    fuzz_seed((struct bytes){seed, 1 + gzip.total_out});
}

static void write_seeds(void)
{
    fuzz_seed(LITERAL("\0a\nb\r\na\n"));
    fuzz_seed(LITERAL("\0# note\ntime,key,size\n1,\"a,\"\"b\",10\n2,c,20\n"));
    fuzz_seed(LITERAL("\0key,op,size,op_count\na,GET,,2\na,SET,9,1\nTotal,,9,3\n"));
    fuzz_seed(LITERAL("\0l 0x1f 1\ns 0x20 3 x\n"));
    fuzz_seed(LITERAL("\0031\ta\t1,000\n2\tb\t20\n"));
    fuzz_seed(LITERAL("\0000,a,1,10,7,get,0\n1,a,1,10,7,set,60\n2,a,1,0,7,delete,0\n"));
    fuzz_seed(
        LITERAL("\0OK\n1.5 [0 127.0.0.1:1] \"MSET\" \"a\" \"\\x01\"\n2.5 [1 lua] \"get\" \"a\"\n"));
    fuzz_seed(LITERAL("\0\1\0\0\0\2\0\0\0\0\0\0\0\3\0\0\0\4\0\0\0\0\0\0\0"));
    fuzz_seed(LITERAL("\0\xff\xfek\0\n\0l\0\n\0"));
    write_compressed_seeds(bytes_of("key;size\na;1\nb;2\na;1\n"));
}

/* What a reader holds when it ends the program is no leak. */
FUZZ_TARGET("trace", run, .write_seeds = write_seeds, .set_up = __lsan_disable)
