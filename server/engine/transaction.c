#include "server/engine/transaction.h"

#include "server/base/memory.h"
#include "server/clients/watch.h"

void transaction_begin(struct client *client)
{
    client->transaction = memory_zeroed(1, sizeof *client->transaction);
    client_set_mode(client, CLIENT_IN_MULTI, true);
    RELAXED_STORE(client->queued_commands, 0);
}

static bool enqueue(const struct call *call)
{
    struct client *client = call->client;
    struct transaction *transaction = client->transaction;
    struct call *queued = call_duplicate(call);
    if (!queued)
        return false;
    if (transaction->count == transaction->capacity) {
        transaction->capacity = transaction->capacity ? transaction->capacity * 2 : 8;
        transaction->calls =
            memory_resize(transaction->calls, transaction->capacity * sizeof(struct call *));
    }
    transaction->calls[transaction->count++] = queued;
    queued->origin = CALL_FROM_EXEC;
    transaction->flags |= call->command->flags;
    RELAXED_STORE(client->queued_commands, (int64_t)transaction->count);
    RELAXED_ADD(client->queued_bytes,
                sizeof *call + call->argc * sizeof *call->argv + call->length);
    return true;
}

bool transaction_queue(const struct call *call)
{
    if (!call->client->transaction->is_refused && !enqueue(call))
        return call_fail(call, ERROR_OUT_OF_MEMORY);
    reply_status(call->reply, bytes_of("QUEUED"));
    return true;
}

bool request_may_write(const struct call *call)
{
    if (!command_is(call->command, "exec"))
        return command_may_write(call->command);
    const struct transaction *transaction = call->client->transaction;
    for (size_t i = 0; transaction && i < transaction->count; i++)
        if (command_may_write(transaction->calls[i]->command))
            return true;
    return false;
}

bool request_only_reads(const struct call *call)
{
    return !request_may_write(call) && !(call->command->flags & CMD_PROTECTED);
}

uint32_t request_common_flags(const struct call *call)
{
    uint32_t flags = call->command->flags;
    const struct transaction *transaction = call->client->transaction;
    for (size_t i = 0; transaction && command_is(call->command, "exec") && i < transaction->count;
         i++)
        flags &= transaction->calls[i]->command->flags;
    return flags;
}

void transaction_discard(struct client *client)
{
    watch_clear(client);
    struct transaction *transaction = client->transaction;
    if (!transaction)
        return;
    for (size_t i = 0; i < transaction->count; i++)
        memory_free(transaction->calls[i]);
    memory_free(transaction->calls);
    memory_free(transaction);
    client->transaction = NULL;
    client_set_mode(client, CLIENT_IN_MULTI, false);
    RELAXED_STORE(client->queued_commands, -1);
    RELAXED_STORE(client->queued_bytes, 0);
}

void transaction_abort(const struct call *call, size_t mark)
{
    struct buffer *buffer = &call->reply->buffer;
    if (!buffer->failed) {
        struct bytes error = {buffer->data + mark + 1, buffer->length - mark - 3};
        size_t skipped = bytes_is(bytes_truncate(error, 4), "ERR ") ? 4 : 0;
        char *reason = memory_duplicate(error);
        reply_rewind(call->reply, mark);
        reply_error(call->reply, EXEC_ABORTED ": %s", reason + skipped);
        memory_free(reason);
    }
    transaction_discard(call->client);
}

void transaction_refuse(const struct call *call, size_t mark)
{
    if (call->command && command_is(call->command, "exec"))
        transaction_abort(call, mark);
    else if (call->client->transaction)
        call->client->transaction->is_refused = true;
}
