#include "bench/load/recording.h"

#include <err.h>
#include <stdlib.h>

#include "bench/sim/keys.h"
#include "bench/sim/read/reader.h"
#include "protocol/number.h"
#include "server/base/memory.h"

/* Keys that are all small numbers stay as they are. Otherwise they are numbered as they appear. */
struct recording {
    const char *name;
    struct tape tape; /* Its entries have only their operations, until the numbers are settled. */
    size_t capacity;
    struct keys keys;
    struct numbers {
        uint32_t own, given;
    } * numbers;
    bool renumbers;
};

static void grow(struct recording *recording)
{
    struct tape *tape = &recording->tape;
    size_t capacity = recording->capacity = 2 * recording->capacity + 1024;
    tape->entries = memory_resize(tape->entries, capacity * sizeof *tape->entries);
    tape->sizes = memory_resize(tape->sizes, capacity * sizeof *tape->sizes);
    recording->numbers = memory_resize(recording->numbers, capacity * sizeof *recording->numbers);
}

static void take_access(void *context, const struct access *access)
{
    struct recording *recording = context;
    struct tape *tape = &recording->tape;
    struct key *key = keys_find(&recording->keys, keys_hash(access));
    if (key->number >= MOST_KEYS)
        errx(EXIT_FAILURE, "%s: it has over %d keys", recording->name, MOST_KEYS);
    if (access->size > LARGEST_VALUE)
        errx(EXIT_FAILURE, "%s: a size of %lu bytes is more than a value can have", recording->name,
             access->size);
    if (!access->size_is_partial || !key->size)
        key->size = (uint32_t)access->size;
    int64_t own = 0;
    recording->renumbers |=
        access->database || !number_parse_integer(access->key, &own) || own < 0 || own >= MOST_KEYS;

    if (tape->length == recording->capacity)
        grow(recording);
    recording->numbers[tape->length] = (struct numbers){(uint32_t)own, key->number};
    tape->sizes[tape->length] = key->size;
    tape->entries[tape->length++] = access->operation == OPERATION_WRITE    ? TAPE_WRITE
                                    : access->operation == OPERATION_DELETE ? TAPE_DELETE
                                                                            : 0;
}

struct tape recording_read(const char *name, const struct reader_options *options)
{
    struct recording recording = {.name = name};
    struct tape *tape = &recording.tape;
    if (!reader_run(name, options, (struct access_sink){take_access, &recording})) {
        memory_free(tape->sizes);
        tape->sizes = NULL;
    }
    if (!tape->length)
        errx(EXIT_FAILURE, "%s: it holds no requests", name);
    for (size_t i = 0; i < tape->length; i++) {
        struct numbers numbers = recording.numbers[i];
        tape->entries[i] |= tape_digits(recording.renumbers ? numbers.given : numbers.own);
    }
    tape->requests = tape->length;
    memory_free(recording.numbers);
    keys_release(&recording.keys);
    return *tape;
}
