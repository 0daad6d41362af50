#include "server/commands/core/transaction.h"

#include "server/base/memory.h"
#include "server/commands/core/dispatch.h"
#include "server/commands/core/locking.h"
#include "server/commands/core/watch.h"
#include "server/commands/snapshots/gate.h"

#define EXEC_ABORTED "EXECABORT Transaction discarded because of"

struct transaction {
    struct call **calls;
    size_t count, capacity;
    uint32_t flags; /* of all its commands together */
    bool is_refused;
};

bool transaction_queue(const struct call *call)
{
    struct client *client = call->client;
    struct transaction *transaction = client->transaction;
    struct call *queued = transaction->is_refused ? NULL : call_duplicate(call);
    if (!queued && !transaction->is_refused)
        return call_fail(call, ERROR_OUT_OF_MEMORY);
    reply_status(call->reply, bytes_of("QUEUED"));
    if (!queued)
        return true;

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

bool transaction_may_write(const struct client *client)
{
    const struct transaction *transaction = client->transaction;
    for (size_t i = 0; transaction && i < transaction->count; i++)
        if (command_may_write(transaction->calls[i]->command))
            return true;
    return false;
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

/* Turns the error at `mark` into the reason why EXEC gave up. */
static void abort_because(const struct call *call, size_t mark)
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

static void exec_command(struct call *call);

void transaction_refuse(const struct call *call, size_t mark)
{
    if (call->command && call->command->run == exec_command)
        abort_because(call, mark);
    else if (call->client->transaction)
        call->client->transaction->is_refused = true;
}

static void multi_command(struct call *call)
{
    struct client *client = call->client;
    if (client->transaction) {
        call_fail(call, "ERR MULTI calls can not be nested");
        return;
    }
    client->transaction = memory_zeroed(1, sizeof *client->transaction);
    client_set_mode(client, CLIENT_IN_MULTI, true);
    RELAXED_STORE(client->queued_commands, 0);
    reply_ok(call->reply);
}

static bool want_all_keys(const struct call *exec)
{
    const struct transaction *transaction = exec->client->transaction;
    watch_want_keys(exec->client);
    bool roams = transaction->flags & CMD_LOCKS_ITSELF;
    for (size_t i = 0; i < transaction->count; i++)
        roams |= locking_want(transaction->calls[i]);
    return roams;
}

static bool has_room(const struct call *exec)
{
    const struct transaction *transaction = exec->client->transaction;
    for (size_t i = 0; i < transaction->count; i++)
        if (transaction->calls[i]->command->flags & CMD_DENYOOM &&
            !dispatch_has_room_for(transaction->calls[i]))
            return call_fail(exec, ERROR_OUT_OF_MEMORY);
    return true;
}

static void exec_command(struct call *call)
{
    struct client *client = call->client;
    const struct transaction *transaction = client->transaction;
    size_t mark = reply_mark(call->reply);
    if (!transaction) {
        call_fail(call, "ERR EXEC without MULTI");
        return;
    }

    if (transaction->is_refused) {
        call_fail(call, EXEC_ABORTED " previous errors.");
    } else if (has_room(call) && snapshot_gate_admits(call, transaction->flags | CMD_LOADING) &&
               locking_begin(call, want_all_keys)) {
        if (watch_is_intact(client)) {
            reply_array(call->reply, transaction->count);
            for (size_t i = 0; i < transaction->count; i++)
                dispatch_nested(transaction->calls[i]);
        } else {
            reply_null_array(call->reply);
        }
        locking_end();
    } else {
        abort_because(call, mark);
    }
    transaction_discard(client);
}

static void discard_command(struct call *call)
{
    if (!call->client->transaction) {
        call_fail(call, "ERR DISCARD without MULTI");
        return;
    }
    transaction_discard(call->client);
    reply_ok(call->reply);
}

static void watch_command(struct call *call)
{
    if (call->client->transaction) {
        call_fail(call, "ERR WATCH inside MULTI is not allowed");
        return;
    }
    for (size_t i = 1; i < call->argc; i++) {
        struct key key = call_key(call, i);
        watch_add(call->client, &key);
    }
    reply_ok(call->reply);
}

static void unwatch_command(struct call *call)
{
    watch_clear(call->client);
    reply_ok(call->reply);
}

#define CONTROL (CMD_NOSCRIPT | CMD_ANY_STATE | CMD_NOT_QUEUED)

static struct command transaction_commands[] = {
    {"multi", multi_command, 1, CONTROL | CMD_FAST | CMD_ALLOW_BUSY,
     .summary = "Starts queueing commands for EXEC."},
    {"exec", exec_command, 1, CONTROL | CMD_SKIP_SLOWLOG,
     .summary = "Runs the queued commands as one, unless a watched key has changed."},
    {"discard", discard_command, 1, CONTROL | CMD_FAST | CMD_ALLOW_BUSY,
     .summary = "Drops the queued commands."},
    {"watch", watch_command, -2, CONTROL | CMD_FAST | CMD_ALLOW_BUSY,
     .keys = {KEYS_FROM(1, -1, 1, KEY_RO)}, .syntax = "key [key ...]",
     .summary = "Makes the next EXEC fail if one of the keys changes first."},
    {"unwatch", unwatch_command, 1, CMD_NOSCRIPT | CMD_ANY_STATE | CMD_FAST | CMD_ALLOW_BUSY,
     .summary = "Forgets the watched keys."},
};
COMMAND_FAMILY(transaction_commands, "transactions", CATEGORY_TRANSACTION)
