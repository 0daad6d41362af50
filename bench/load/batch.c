#include "bench/load/batch.h"

#include "server/base/memory.h"

struct batcher batcher_create(const struct options *options, const struct workload *workload)
{
    return (struct batcher){
        .options = options,
        .workload = workload,
        .tape = tape_record(options),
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

static void add_refill(struct batcher *batcher, size_t position, struct buffer *output,
                       struct scanner *scanner)
{
    const struct tape *tape = &batcher->tape;
    if (!tape->sizes || batcher->workload->values.count) {
        add_request(batcher, tape->entries[position] | TAPE_WRITE, output, scanner);
        return;
    }
    const struct stencil *write = &batcher->workload->write;
    stencil_stamp_sized(write, tape->entries[position], tape->sizes[position], output);
    scanner->awaited += write->replies;
    batcher->writes++;
}

/* Writes what the last batch missed, then reads on. A repeated key must wait for its own write. */
static void add_replay(struct batcher *batcher, struct buffer *output, struct scanner *scanner)
{
    for (size_t i = 0; i < batcher->read_count; i++)
        if (!(scanner->history >> (batcher->read_count - 1 - i) & 1))
            add_refill(batcher, batcher->first_read + i, output, scanner);

    batcher->first_read = batcher->tape.position;
    batcher->read_count = 0;
    while (batcher->read_count < batcher->options->pipeline && batcher->tape.requests &&
           !already_reads(batcher, tape_peek(&batcher->tape))) {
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
