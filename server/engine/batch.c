#include "server/engine/batch.h"

#include "server/base/memory.h"

static bool take_heap_space(struct batch *batch, struct request_space *space)
{
    const struct request *request = &batch->request;
    struct bytes *arguments = batch->heap_space =
        memory_try_alloc(request->count * sizeof *arguments + request->text_length);
    if (!arguments) {
        batch->client->reply.buffer.failed = true;
        return false;
    }
    *space = (struct request_space){arguments, request->count, (char *)(arguments + request->count),
                                    request->text_length};
    return true;
}

void batch_parse(struct batch *batch, struct client *client, struct bytes input,
                 const struct request_limits *limits, struct request_progress progress)
{
    batch->client = client;
    batch->call_count = batch->key_count = 0;
    batch->progress = progress;
    batch->heap_space = NULL;
    struct request *request = &batch->request;
    struct request_space space = {batch->arguments, BATCH_ARGUMENTS, batch->text, BATCH_TEXT};
    /* Any request may be the AUTH that lifts the limits for the next. */
    size_t most = limits->is_unauthenticated ? 1 : BATCH_CALLS;

    while (batch->call_count < most) {
        batch->ending = request_parse(input, limits, &batch->progress, &space, request);
        if (UNLIKELY(batch->ending != REQUEST_COMPLETE)) {
            if (batch->ending == REQUEST_NEEDS_SPACE && batch->call_count == 0 &&
                take_heap_space(batch, &space))
                continue;
            return;
        }
        batch->calls[batch->call_count++] = (struct call){
            .client = client,
            .command = request->count ? command_for_request(request->count, space.arguments) : NULL,
            .reply = &client->reply,
            .argc = request->count,
            .argv = space.arguments,
            .length = request->length,
        };
        input = (struct bytes){input.data + request->length, input.length - request->length};
        space = (struct request_space){
            space.arguments + request->count, space.argument_capacity - request->count,
            space.text + request->text_length, space.text_capacity - request->text_length};
    }
}

static uint8_t intent_of(const struct command *command)
{
    const uint32_t collections =
        CATEGORY_HASH | CATEGORY_SET | CATEGORY_SORTEDSET | CATEGORY_LIST | CATEGORY_STREAM;
    return (command->flags & CMD_WRITE ? PREFETCH_TO_WRITE : 0) |
           (command->categories & collections ? PREFETCH_COLLECTION : 0);
}

static void collect_keys(struct batch *batch, struct call *call)
{
    const struct key_spec *spec = &call->command->keys[0];
    if (spec->start != 1 || spec->keyword || spec->is_counted)
        return;
    size_t end = spec->last == 0 && call->argc > 2 ? 2 : call->argc;
    for (size_t i = 1; i < end && batch->key_count < MAX_PREFETCHED; i += (size_t)spec->step) {
        batch->intents[batch->key_count] = intent_of(call->command);
        struct key *key = &batch->keys[batch->key_count++];
        *key = call_key(call, i);
        if (i == 1) {
            call->first_hash = key->hash;
            call->has_first_hash = true;
        }
    }
}

void batch_prefetch(struct batch *batch)
{
    for (size_t i = 0; i < batch->call_count; i++)
        if (batch->calls[i].command)
            collect_keys(batch, &batch->calls[i]);
    store_prefetch(batch->keys, batch->intents, batch->key_count);
}

void batch_release(struct batch *batch)
{
    memory_free(batch->heap_space);
}
