#include "server/engine/pipeline.h"

#include "server/base/log.h"
#include "server/base/thread.h"
#include "server/clients/backlog.h"
#include "server/clients/outbox.h"
#include "server/clients/tracking_broadcast.h"
#include "server/config/settings.h"
#include "server/engine/batch.h"
#include "server/engine/dispatch.h"
#include "server/engine/guard.h"
#include "server/stats/command_stats.h"
#include "server/store/txn.h"

enum {
    LONGEST_GUESSED_INPUT = 512
};

void (*pipeline_serve_others)(void);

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
    return !client->is_waiting && !client->closes_after_reply && !RELAXED_LOAD(client->is_killed) &&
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
    struct request_limits limits = {RELAXED_LOAD(network_settings.proto_max_bulk_len),
                                    guard_needs_login(client)};
    batch_parse(&batch, client, input, &limits, *progress);

    struct pipeline_result result = {0};
    size_t done = 0;
    struct client *outer = backlog_set_producer(client);
    txn_begin_batch();
    batch_prefetch(&batch);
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
    batch_release(&batch);

    bool ran_all = done == batch.call_count;
    *progress = ran_all ? batch.progress : (struct request_progress){0};
    result.wants_input = ran_all && batch.ending == REQUEST_INCOMPLETE;
    if (ran_all && batch.ending == REQUEST_MALFORMED && can_go_on(client, reply_limit))
        fail_malformed(client, batch.request.error);
    if (UNLIKELY(client->closes_after_reply))
        client_set_departing(client, true);
    return result;
}
