#include "server/engine/session.h"

#include "server/clients/backlog.h"
#include "server/clients/outbox.h"
#include "server/clients/pause.h"
#include "server/engine/blocking.h"
#include "server/engine/deferral.h"
#include "server/engine/guard.h"
#include "server/engine/modes.h"
#include "server/engine/transaction.h"
#include "server/replication/primary/replicas.h"

void session_open(struct client *client)
{
    guard_log_out(client);
    client_register(client);
}

void session_set_resp3(struct client *client, bool is_resp3)
{
    if (client->reply.is_resp3 == is_resp3)
        return;
    client->uses_resp3 = client->reply.is_resp3 = is_resp3;
    outbox_put_first(client);
}

void session_reset(struct client *client)
{
    transaction_discard(client);
    modes_reset(client);
    client_set_label(client, LABEL_NAME, bytes_of(""));
    session_set_resp3(client, false);
    client->db = 0;
    guard_log_out(client);
}

void session_close(struct client *client)
{
    blocked_cancel(client);
    deferral_end(client);
    replica_forget(client);
    session_reset(client);
    client_unregister(client);
}

void session_resume(struct client *client)
{
    if (UNLIKELY(client->is_waiting)) {
        size_t mark = reply_mark(&client->reply);
        if (client->waiter)
            blocking_resume(client);
        else
            backlog_release(client);
        if (client_is(client, CLIENT_SILENCED))
            reply_rewind(&client->reply, mark);
        outbox_insert_earlier(client, mark);
        pause_release(client);
    }
    if (UNLIKELY(client->closes_after_reply))
        client_set_departing(client, true);
    outbox_collect(client);
}
