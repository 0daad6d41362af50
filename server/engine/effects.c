#include "server/engine/effects.h"

#include "server/base/counters.h"
#include "server/clients/client.h"
#include "server/engine/local_expiry.h"
#include "server/engine/replication_gate.h"
#include "server/replication/stream/propagation.h"

/* Under its own name, since a replica may not share this server's rename-command. */
void effects_propagate_as_given(const struct call *call)
{
    const struct command *command = call->command;
    propagate_begin((int)RELAXED_LOAD(call->client->db), call->argc);
    struct bytes name = bytes_of((command->parent ? command->parent : command)->name);
    propagate_word(bytes_is(call->argv[0], name.data) ? call->argv[0] : name);
    propagate_words(call->argv + 1, call->argc - 1);
}

void effects_propagate_value(const struct call *call, size_t index)
{
    if (!propagation_is_on())
        return;
    struct key key = call_key(call, index);
    propagate_value(&key, store_find(&key, ACCESS_PEEK));
}

static void propagate_if_written(void *call, size_t index, unsigned flags)
{
    if (!(flags & KEY_RO))
        effects_propagate_value(call, index);
}

static int64_t changes_so_far(void)
{
    return RELAXED_LOAD(counters_of_thread[COUNTER_CHANGES]);
}

/* Its commands come here one by one, and may all have been withheld. */
static bool runs_script(const struct command *command)
{
    return command->categories & CATEGORY_SCRIPTING && command_has_keys(command);
}

static void run_on_primary(struct call *call, void (*handler)(struct call *))
{
    int64_t changes = changes_so_far();
    uint64_t propagated = propagation_count();
    size_t mark = reply_mark(call->reply);
    handler(call);
    if (changes_so_far() == changes || propagation_count() != propagated ||
        runs_script(call->command))
        return;

    if (call->command->flags & CMD_PROTECTED) /* DEBUG, which no replica would run */
        repl_backlog_break();
    else if (reply_is_error_at(call->reply, mark)) /* it gave up halfway */
        command_each_key(call->command, call->argc, call->argv, propagate_if_written, call);
    else
        effects_propagate_as_given(call);
}

static void run_on_replica(struct call *call, void (*handler)(struct call *))
{
    bool is_local_write =
        call->command->flags & CMD_WRITE && !client_is(call->client, CLIENT_IS_PRIMARY);
    /* The server may have become a replica since the call was admitted. */
    if (is_local_write && !replication_gate_admits(call, CMD_WRITE | CMD_STALE))
        return;
    handler(call);
    if (is_local_write)
        local_expiry_note(call);
}

void effects_run_replicated(struct call *call, void (*handler)(struct call *))
{
    (replication_is(REPLICATION_PROPAGATES) ? run_on_primary : run_on_replica)(call, handler);
}
