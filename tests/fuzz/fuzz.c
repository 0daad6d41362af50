/* What libFuzzer calls, and what the targets share. */
#include "tests/fuzz/fuzz.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "server/base/memory.h"
#include "tests/fuzz/world.h"

int LLVMFuzzerInitialize(const int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed);
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);
const char *__asan_default_options(void);

static struct fuzz_target *targets, *target;
static const char *seed_folder;
static unsigned random_state = 1;

/* A huge allocation fails, which the code must survive wherever the input chose the size. */
const char *__asan_default_options(void)
{
    return "allocator_may_return_null=1:max_allocation_size_mb=256:quarantine_size_mb=32:"
           "malloc_context_size=8";
}

void fuzz_register(struct fuzz_target *added)
{
    added->next = targets;
    targets = added;
}

void fuzz_fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    abort();
}

void fuzz_seed(struct bytes input)
{
    static unsigned count;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/seed-%u", seed_folder, count++);
    FILE *file = fopen(path, "w");
    REQUIRE(file && fwrite(input.data, 1, input.length, file) == input.length);
    REQUIRE(fclose(file) == 0);
}

void fuzz_seed_buffer(struct buffer *input)
{
    fuzz_seed(buffer_bytes(input));
    buffer_release(input);
}

size_t fuzz_choose(size_t count)
{
    return (size_t)rand_r(&random_state) % count;
}

unsigned fuzz_take_byte(struct bytes *input)
{
    if (!input->length)
        return 0;
    input->length--;
    return (unsigned char)*input->data++;
}

struct bytes fuzz_take_line(struct bytes *input)
{
    const char *end = memchr(input->data, '\n', input->length);
    struct bytes line = {input->data, end ? (size_t)(end - input->data) : input->length};
    *input = (struct bytes){input->data + line.length, input->length - line.length};
    fuzz_take_byte(input);
    return line;
}

struct bytes fuzz_copy(struct bytes bytes)
{
    return (struct bytes){memcpy(memory_alloc(bytes.length), bytes.data, bytes.length),
                          bytes.length};
}

void fuzz_free(struct bytes copy)
{
    memory_free((void *)copy.data);
}

const char *fuzz_file(struct bytes contents)
{
    static int file;
    static char path[32];
    if (!*path) {
        REQUIRE((file = memfd_create("input", MFD_CLOEXEC)) >= 0);
        snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    }
    REQUIRE(pwrite(file, contents.data, contents.length, 0) == (ssize_t)contents.length);
    REQUIRE(ftruncate(file, (off_t)contents.length) == 0);
    return path;
}

int LLVMFuzzerInitialize(const int *argc, char ***argv)
{
    (void)argc, (void)argv;
    const char *name = getenv("LAZYCACHE_FUZZ");
    for (target = targets; target && !(name && strcmp(name, target->name) == 0);)
        target = target->next;
    if (!target) {
        if (name)
            printf("There is no target '%s', only these:\n", name);
        for (target = targets; target; target = target->next)
            puts(target->name);
        exit(name ? EXIT_FAILURE : EXIT_SUCCESS);
    }
    if (target->set_up)
        target->set_up();
    if ((seed_folder = getenv("LAZYCACHE_FUZZ_SEEDS"))) {
        target->write_seeds();
        exit(EXIT_SUCCESS);
    }
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    world_rewind();
    target->run((struct bytes){(const char *)data, size});
    world_settle();
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    random_state = seed;
    struct buffer output = {0};
    if (!target->mutate || !target->mutate((struct bytes){(char *)data, size}, &output))
        return LLVMFuzzerMutate(data, size, max_size);
    struct bytes mutant = bytes_truncate(buffer_bytes(&output), max_size);
    memcpy(data, mutant.data, mutant.length);
    buffer_release(&output);
    return mutant.length;
}
