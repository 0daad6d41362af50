#include "server/engine/pipeline.h"

#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/base/thread.h"
#include "server/clients/backlog.h"
#include "server/clients/outbox.h"
#include "server/clients/tracking_broadcast.h"
#include "server/config/settings.h"
#include "server/engine/dispatch.h"
#include "server/engine/guard.h"
#include "server/stats/command_stats.h"
#include "server/store/prefetch.h"
#include "server/store/txn.h"

enum {
    BATCH_CALLS = 32,
    BATCH_ARGUMENTS = 512,
    BATCH_TEXT = 1024,
    LONGEST_GUESSED_INPUT = 512
};

void (*pipeline_serve_others)(void);

struct batch {
    struct client *client;
    size_t call_count, key_count;
    enum request_status ending; /* of the last request that was parsed */
    struct request request;
    struct request_progress progress;
    void *heap_space; /* for a request too large for the arrays below */

    struct call calls[BATCH_CALLS];
    struct key keys[MAX_PREFETCHED];
    uint8_t intents[MAX_PREFETCHED];
    struct bytes arguments[BATCH_ARGUMENTS];
    char text[BATCH_TEXT];
};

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

static void parse(struct batch *batch, struct bytes input)
{
    struct client *client = batch->client;
    struct request *request = &batch->request;
    struct request_space space = {batch->arguments, BATCH_ARGUMENTS, batch->text, BATCH_TEXT};
    struct request_limits limits = {RELAXED_LOAD(network_settings.proto_max_bulk_len),
                                    guard_needs_login(client)};
    /* Any request may be the AUTH that lifts the limits for the next. */
    size_t most = limits.is_unauthenticated ? 1 : BATCH_CALLS;

    while (batch->call_count < most) {
        batch->ending = request_parse(input, &limits, &batch->progress, &space, request);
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

static void prefetch(struct batch *batch)
{
    for (size_t i = 0; i < batch->call_count; i++)
        if (batch->calls[i].command)
            collect_keys(batch, &batch->calls[i]);
    store_prefetch(batch->keys, batch->intents, batch->key_count);
}

bool pipeline_guess_key(const struct client *client, struct bytes input, struct key *key)
{
    struct bytes arguments[8];
    struct request request;
    if (input.length > LONGEST_GUESSED_INPUT ||
        request_parse(input, &(struct request_limits){.max_bulk_length = LONGEST_GUESSED_INPUT},
                      &(struct request_progress){0},
                      &(struct request_space){.arguments = arguments,
                                              .argument_capacity = COUNT_OF(arguments)},
                      &request) != REQUEST_COMPLETE ||
        request.count < 2)
        return false;
    *key = key_of(RELAXED_LOAD(client->db), arguments[1]);
    return true;
}

static bool can_go_on(const struct client *client, size_t reply_limit)
{
    return !client->is_waiting && !client->closes_after_reply &&
           client->reply.buffer.length < reply_limit;
}

static void fail_malformed(struct client *client, const char *cause)
{
    log_verbose("Protocol error from %s: %s", client->address, cause);
    reply_error(&client->reply, "ERR Protocol error: %s", cause);
    command_stats_record_rejection(NO_COMMAND_ID, bytes_of("ERR"));
    client->closes_after_reply = true;
}

struct pipeline_result pipeline_run(struct client *client, struct bytes input,
                                    struct request_progress *progress, size_t reply_limit)
{
    struct batch batch;
    batch.client = client;
    batch.call_count = batch.key_count = 0;
    batch.progress = *progress;
    batch.heap_space = NULL;
    parse(&batch, input);

    struct pipeline_result result = {0};
    size_t done = 0;
    struct client *outer = backlog_set_producer(client);
    txn_begin_batch();
    prefetch(&batch);
    dispatch_begin_batch();
    for (; done < batch.call_count && can_go_on(client, reply_limit); done++) {
        if (UNLIKELY(dispatch_batch_is_over()) && done > 0)
            break;
        outbox_collect(client);
        if (batch.calls[done].argc && !dispatch(&batch.calls[done]))
            break;
        result.consumed += batch.calls[done].length;
    }
    thread_activity = NULL;
    txn_end_batch();
    broadcast_send_changes();
    backlog_set_producer(outer);
    memory_free(batch.heap_space);

    bool ran_all = done == batch.call_count;
    *progress = ran_all ? batch.progress : (struct request_progress){0};
    result.wants_input = ran_all && batch.ending == REQUEST_INCOMPLETE;
    if (ran_all && batch.ending == REQUEST_MALFORMED && can_go_on(client, reply_limit))
        fail_malformed(client, batch.request.error);
    return result;
}
