/* The fuzz targets are one program, and LAZYCACHE_FUZZ names the one to run. */
#pragma once

#include <stdint.h>

#include "protocol/buffer.h"

struct fuzz_target {
    const char *name;
    void (*run)(struct bytes input);
    void (*write_seeds)(void);
    void (*set_up)(void); /* optional */
    /* Optional. Returns false to leave this mutation to libFuzzer. */
    bool (*mutate)(struct bytes input, struct buffer *output);
    struct fuzz_target *next;
};

#define FUZZ_TARGET(...)                                           \
    __attribute__((constructor)) static void register_target(void) \
    {                                                              \
        static struct fuzz_target target = {__VA_ARGS__};          \
        fuzz_register(&target);                                    \
    }

#define REQUIRE(condition) \
    ((condition) ? (void)0 : fuzz_fail("%s:%d: %s", __FILE__, __LINE__, #condition))
/* A literal, with any NULs that it holds. */
#define LITERAL(text) ((struct bytes){text, sizeof(text) - 1})

void fuzz_register(struct fuzz_target *added);
_Noreturn void fuzz_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

void fuzz_seed(struct bytes input);
/* Also empties the buffer. */
void fuzz_seed_buffer(struct buffer *input);
/* For seeds and mutations. It follows libFuzzer's seed. */
size_t fuzz_choose(size_t count);

/* These take from the front of the input, and give 0 or nothing once it is empty. */
unsigned fuzz_take_byte(struct bytes *input);
struct bytes fuzz_take_line(struct bytes *input);

/* A copy with no byte to spare, so that ASan sees a read past its end. Pass it to fuzz_free(). */
struct bytes fuzz_copy(struct bytes bytes);
void fuzz_free(struct bytes copy);

/* Replaces the contents of one file, which exists only in memory, and returns its path. */
const char *fuzz_file(struct bytes contents);
