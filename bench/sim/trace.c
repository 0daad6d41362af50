#include "bench/sim/trace.h"

#include <err.h>
#include <stdlib.h>

#include "bench/sim/keys.h"
#include "bench/sim/progress.h"
#include "server/base/memory.h"

enum {
    MAX_SIZE = (1 << STEP_SIZE_BITS) - 1,
    PREFETCH_DISTANCE = 16,
};

/* Keys are numbered a block at a time, so that their slots can be prefetched. */
struct loader {
    struct trace trace;
    bool all_read;
    uint64_t oversized;
    struct keys keys;
    size_t count;
    uint64_t hashes[STEPS_PER_BLOCK];
    bool size_is_partial[STEPS_PER_BLOCK];
    struct step steps[STEPS_PER_BLOCK];
};

static void flush(struct loader *loader)
{
    for (size_t i = 0; i < loader->count; i++) {
        keys_prefetch(&loader->keys, loader->hashes[(i + PREFETCH_DISTANCE) % STEPS_PER_BLOCK]);
        struct key *key = keys_find(&loader->keys, loader->hashes[i]);
        struct step *step = &loader->steps[i];
        if (!loader->size_is_partial[i] || !key->size)
            key->size = step->size;
        step->key = key->number;
        step->size = key->size & MAX_SIZE;
    }
    spool_write(loader->trace.steps, loader->trace.length, loader->steps, loader->count);
    loader->trace.length += loader->count;
    progress_add(loader->count);
    loader->count = 0;
}

static void take_access(void *context, const struct access *access)
{
    struct loader *loader = context;
    enum operation operation = loader->all_read ? OPERATION_READ : access->operation;
    uint64_t size = access->size > MAX_SIZE ? MAX_SIZE : access->size;
    loader->oversized += size != access->size;
    loader->trace.requests += operation == OPERATION_READ;
    loader->hashes[loader->count] = keys_hash(access);
    loader->size_is_partial[loader->count] = access->size_is_partial;
    loader->steps[loader->count] =
        (struct step){.size = size & MAX_SIZE, .operation = operation & 3};
    if (++loader->count == STEPS_PER_BLOCK)
        flush(loader);
}

struct trace trace_load(const char *name, const struct reader_options *options, bool all_read)
{
    struct loader loader = {.all_read = all_read};
    loader.trace = (struct trace){.name = name, .steps = spool_create(sizeof(struct step))};
    progress_begin("reading", name, 0);
    loader.trace.has_sizes = reader_run(name, options, (struct access_sink){take_access, &loader});
    flush(&loader);
    progress_end();
    loader.trace.keys = loader.keys.count;
    keys_release(&loader.keys);

    if (loader.oversized)
        warnx("%s: %lu sizes over 1 GiB were taken as 1 GiB", name, loader.oversized);
    if (!loader.trace.requests)
        errx(EXIT_FAILURE, "%s: it holds no requests%s", name,
             loader.trace.length ? ", only writes and deletes; --count-writes takes those too"
                                 : "");
    return loader.trace;
}

void trace_find_future(struct trace *trace)
{
    trace->future = spool_create(sizeof(int64_t));
    trace->has_future = true;
    int64_t *next_read = memory_alloc(trace->keys * sizeof *next_read);
    for (uint32_t key = 0; key < trace->keys; key++)
        next_read[key] = NEVER;

    struct step steps[STEPS_PER_BLOCK];
    int64_t future[STEPS_PER_BLOCK];
    for (uint64_t start = trace->length; start > 0;) {
        size_t count = start < STEPS_PER_BLOCK ? start : STEPS_PER_BLOCK;
        start -= count;
        spool_read(trace->steps, start, steps, count);
        for (size_t i = count; i-- > 0;) {
            int64_t *next = &next_read[steps[i].key];
            future[i] = *next;
            *next = steps[i].operation == OPERATION_READ ? (int64_t)(start + i) : NEVER;
        }
        spool_write(trace->future, start, future, count);
    }
    memory_free(next_read);
}

void trace_release(struct trace *trace)
{
    spool_destroy(trace->steps);
    if (trace->has_future)
        spool_destroy(trace->future);
}

bool trace_next_block(const struct trace *trace, struct block *block)
{
    progress_add(block->count);
    block->start += block->count;
    uint64_t left = trace->length - block->start;
    block->count = left < STEPS_PER_BLOCK ? left : STEPS_PER_BLOCK;
    spool_read(trace->steps, block->start, block->steps, block->count);
    return block->count > 0;
}
