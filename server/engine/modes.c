#include "server/engine/modes.h"

#include "server/base/clock.h"
#include "server/clients/backlog.h"
#include "server/clients/key_holds.h"
#include "server/clients/monitors.h"
#include "server/clients/outbox.h"
#include "server/clients/pause.h"
#include "server/clients/subscriptions.h"
#include "server/clients/tracking.h"
#include "server/engine/admission.h"
#include "server/engine/deferral.h"
#include "server/engine/monitor.h"
#include "server/engine/transaction.h"
#include "server/store/stripes.h"
#include "server/store/txn.h"

/* Nobody wakes a client when a script that has overrun ends. */
enum {
    RETRY_MICROSECONDS = 100 * 1000
};

static bool changes_subscriptions(const struct command *command)
{
    return command->flags & CMD_PUBSUB && command->flags & CMD_NOSCRIPT;
}

static bool suits_a_subscriber(const struct command *command)
{
    return changes_subscriptions(command) || command_is(command, "ping") ||
           command_is(command, "quit") || command_is(command, "reset");
}

struct hold_search {
    const struct call *call;
    bool is_held;
};

static void check_hold(void *context, size_t index, unsigned flags)
{
    (void)flags;
    struct hold_search *search = context;
    struct key key = call_key(search->call, index);
    search->is_held |= key_holds_back(&key, search->call->client);
}

static bool writes_a_held_key(const struct call *call)
{
    const struct command *command = call->command;
    struct hold_search search = {call, false};
    if (command && command_may_write(command) && command_accepts(command, call->argc))
        command_each_key(command, call->argc, call->argv, check_hold, &search);
    return search.is_held;
}

static bool awaits_migration(const struct call *call)
{
    const struct client *client = call->client;
    if (client->deferral)
        return client->deferral->is_working || stripes_are_stuck();
    if (!(server_modes & SERVER_HOLDS_KEYS))
        return false;
    if (!client->transaction)
        return writes_a_held_key(call);
    if (call->command && command_is(call->command, "exec"))
        for (size_t i = 0; i < client->transaction->count; i++)
            if (writes_a_held_key(client->transaction->calls[i]))
                return true;
    return false;
}

bool modes_begin(const struct call *call)
{
    struct client *client = call->client;
    if (client_is(client, CLIENT_THROTTLED) && backlog_holds_back(client))
        return false;
    if (call->command && pause_is_on() && !client_is(client, CLIENT_IS_REPLICA) &&
        pause_holds_back(client, request_may_write(call)))
        return false;
    if (awaits_migration(call)) {
        pause_hold_until(client, clock_monotonic_microseconds() + RETRY_MICROSECONDS);
        return false;
    }
    if (client->deferral)
        return true;
    client_set_mode(client, CLIENT_REPLY_SKIP, client_is(client, CLIENT_REPLY_SKIP_NEXT));
    client_set_mode(client, CLIENT_REPLY_SKIP_NEXT, false);
    return true;
}

bool modes_admit(const struct call *call)
{
    const struct client *client = call->client;
    const struct command *command = call->command;
    if (client_is(client, CLIENT_IN_MULTI) && command->flags & CMD_NO_MULTI)
        return call_fail(call, "ERR Command not allowed inside a transaction");
    if (client_only_listens(client) && !suits_a_subscriber(command)) {
        reply_error(call->reply,
                    "ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT "
                    "/ RESET are allowed in this context",
                    command->name);
        return false;
    }
    if (client_is(client, CLIENT_IS_REPLICA) && !command_is(command, "replconf"))
        return call_fail(call, "ERR A replica may send only REPLCONF");
    if (client_is(client, CLIENT_MONITORS) &&
        (command->flags & CMD_READONLY || command_may_write(command)))
        return call_fail(call, "ERR Replica can't interact with the keyspace");
    return true;
}

static unsigned restraints_for(const struct call *call)
{
    unsigned restraints = 0;
    if (client_is(call->client, CLIENT_NO_TOUCH) && !command_is(call->command, "touch"))
        restraints |= TXN_NO_TOUCH;
    if (pause_is_on() && request_only_reads(call))
        restraints |= TXN_KEEP_EXPIRED;
    return restraints;
}

static void track_read(void *context, size_t index, unsigned flags)
{
    (void)flags;
    const struct call *call = context;
    struct key key = call_key(call, index);
    tracking_note_read(call->client, &key);
}

static void end_tracked_request(const struct call *call)
{
    const struct command *container = call->command ? call->command->parent : NULL;
    if (!client_is(call->client, CLIENT_IN_MULTI) &&
        !(container && command_is(container, "client")))
        client_set_mode(call->client, CLIENT_CACHING, false);
    /* Not from inside a script that has overrun, whose keys must stay. */
    if (!unit_client())
        admission_make_room();
}

void modes_run(struct call *call)
{
    /* A script is shown ahead of the commands that it runs. */
    if (call->command->flags & CMD_SKIP_MONITOR)
        monitor_show(call);

    unsigned outer_restraints = txn_restrain(restraints_for(call));
    call->command->run(call);
    txn_restrain(outer_restraints);

    /* Leaves out read-only scripts, whose commands come here one by one. */
    if (call->command->categories & CATEGORY_READ && tracking_wants_reads(call->client))
        command_each_key(call->command, call->argc, call->argv, track_read, call);
    if (!call->client->deferral)
        monitor_show(call);
}

void modes_finish(const struct call *call, size_t mark)
{
    struct client *client = call->client;
    bool is_push = call->command && changes_subscriptions(call->command) &&
                   !client_is(client, CLIENT_IN_MULTI) && !reply_is_error_at(call->reply, mark);
    if ((client_is(client, CLIENT_SILENCED) && !is_push) || client_is(client, CLIENT_IS_REPLICA))
        reply_rewind(call->reply, mark);
    outbox_insert_earlier(client, mark);
    if (client_is(client, CLIENT_TRACKS))
        end_tracked_request(call);
}

void modes_reset(struct client *client)
{
    if (!RELAXED_LOAD(client->modes) && !client->subscriptions)
        return;
    subscriptions_clear(client);
    tracking_stop(client);
    monitors_remove(client);
    pause_release(client);
    RELAXED_STORE(client->modes,
                  RELAXED_LOAD(client->modes) & (CLIENT_IN_MULTI | CLIENT_THROTTLED));
    outbox_put_first(client);
}
