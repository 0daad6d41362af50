#include "bench/load/batch.h"

#include <err.h>
#include <stdlib.h>

#include "bench/load/recording.h"
#include "server/base/memory.h"

static struct tape prepare_tape(const struct options *options)
{
    struct tape tape =
        options->trace ? recording_read(options->trace, &options->reader) : tape_draw(options);
    if (tape.sizes && options->write)
        errx(EXIT_FAILURE,
             "--write and a trace with sizes conflict; --size-column none drops them");
    if (options->requests && options->requests < tape.requests)
        tape.requests = options->requests;
    return tape;
}

struct batcher batcher_create(const struct options *options, const struct workload *workload)
{
    return (struct batcher){
        .options = options,
        .workload = workload,
        .tape = prepare_tape(options),
        .read_keys = memory_zeroed(options->pipeline, sizeof(uint64_t)),
    };
}

void batcher_release(struct batcher *batcher)
{
    tape_release(&batcher->tape);
    memory_free(batcher->read_keys);
}

static inline void add_request(struct batcher *batcher, uint64_t entry, struct buffer *output,
                               struct scanner *scanner)
{
    bool writes = entry & TAPE_WRITE;
    const struct stencil *stencil = writes ? &batcher->workload->write : &batcher->workload->read;
    const struct values *values = &batcher->workload->values;
    uint64_t digits = entry & ~TAPE_WRITE;
    if (writes && values->count)
        stencil_stamp_value(stencil, digits, values_for_key(values, digits), output);
    else
        stencil_stamp(stencil, digits, output);
    scanner->awaited += stencil->replies;
    batcher->writes += writes;
    batcher->reads += !writes;
}

static void add_pipeline(struct batcher *batcher, struct buffer *output, struct scanner *scanner)
{
    for (uint64_t left = batcher->options->pipeline; left && batcher->tape.requests; left--)
        add_request(batcher, tape_take(&batcher->tape), output, scanner);
}

static void add_multiget(struct batcher *batcher, struct buffer *output, struct scanner *scanner)
{
    batcher->read_count = 0;
    for (uint64_t left = batcher->options->pipeline; left && batcher->tape.requests; left--) {
        uint64_t entry = tape_take(&batcher->tape);
        if (entry & TAPE_WRITE)
            add_request(batcher, entry, output, scanner);
        else
            batcher->read_keys[batcher->read_count++] = entry;
    }
    if (!batcher->read_count)
        return;

    workload_begin_multiget(batcher->options, batcher->read_count, output);
    for (size_t i = 0; i < batcher->read_count; i++)
        stencil_stamp(&batcher->workload->multiget_key, batcher->read_keys[i], output);
    workload_end_multiget(batcher->options, output);
    batcher->reads += batcher->read_count;
    scanner->keys_per_get = batcher->read_count;
    scanner->awaited++;
}

static bool already_reads(const struct batcher *batcher, uint64_t key)
{
    for (size_t i = 0; i < batcher->read_count; i++)
        if (batcher->read_keys[i] == key)
            return true;
    return false;
}

static void add_write(struct batcher *batcher, size_t position, struct buffer *output,
                      struct scanner *scanner)
{
    const struct tape *tape = &batcher->tape;
    if (!tape->sizes || batcher->workload->values.count) {
        add_request(batcher, tape->entries[position] | TAPE_WRITE, output, scanner);
        return;
    }
    const struct stencil *write = &batcher->workload->write;
    stencil_stamp_sized(write, tape->entries[position] & ~TAPE_WRITE, tape->sizes[position],
                        output);
    scanner->awaited += write->replies;
    batcher->writes++;
}

static void add_change(struct batcher *batcher, struct buffer *output, struct scanner *scanner)
{
    size_t position = batcher->tape.position;
    uint64_t entry = tape_take(&batcher->tape);
    if (entry & TAPE_WRITE) {
        add_write(batcher, position, output, scanner);
        return;
    }
    stencil_stamp(&batcher->workload->delete, entry & ~TAPE_DELETE, output);
    scanner->awaited++;
    batcher->writes++;
}

static bool next_is_change(const struct tape *tape)
{
    return tape_peek(tape) & (TAPE_WRITE | TAPE_DELETE);
}

/*
 * Writes what the last batch missed, makes the trace's own changes, and reads on until the next. A
 * repeated key must wait for its own write.
 */
static void add_replay(struct batcher *batcher, struct buffer *output, struct scanner *scanner)
{
    for (size_t i = 0; i < batcher->read_count; i++)
        if (!(scanner->history >> (batcher->read_count - 1 - i) & 1))
            add_write(batcher, batcher->first_read + i, output, scanner);

    for (uint64_t left = batcher->options->pipeline;
         left && batcher->tape.requests && next_is_change(&batcher->tape); left--)
        add_change(batcher, output, scanner);

    batcher->first_read = batcher->tape.position;
    batcher->read_count = 0;
    while (batcher->read_count < batcher->options->pipeline && batcher->tape.requests &&
           !next_is_change(&batcher->tape) && !already_reads(batcher, tape_peek(&batcher->tape))) {
        uint64_t key = tape_take(&batcher->tape);
        batcher->read_keys[batcher->read_count++] = key;
        add_request(batcher, key, output, scanner);
    }
}

bool batcher_next(struct batcher *batcher, struct buffer *output, struct scanner *scanner)
{
    scanner->keys_per_get = 1;
    if (batcher->options->trace)
        add_replay(batcher, output, scanner);
    else if (batcher->options->multiget)
        add_multiget(batcher, output, scanner);
    else
        add_pipeline(batcher, output, scanner);
    return scanner->awaited > 0;
}
