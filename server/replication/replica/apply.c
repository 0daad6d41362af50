#include "server/replication/replica/apply.h"

#include <inttypes.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/log.h"
#include "server/base/thread.h"
#include "server/clients/announcements.h"
#include "server/clients/blocked.h"
#include "server/config/replication_settings.h"
#include "server/config/settings.h"
#include "server/engine/batch.h"
#include "server/engine/dispatch.h"
#include "server/replication/stream/repl_backlog.h"
#include "server/store/txn.h"

enum {
    BATCHES_AT_ONCE = 16,
    /* Beyond these, failures are logged once a second, each with the count so far. */
    FAILURES_LOGGED_IN_FULL = 100,
    LARGEST_KEPT_REPLY = 64 * 1024
};

static const struct request_limits no_limits = {.max_bulk_length = MAX_BULK_LENGTH};

/* One command */

static void report_failure(const struct call *call, struct bytes error)
{
    static int64_t failures, logged_at;
    counter_add(COUNTER_FAILED_PRIMARY_COMMANDS, 1);
    bool panics = replication_settings.error_behavior != PROPAGATION_ERRORS_IGNORED;
    if (++failures > FAILURES_LOGGED_IN_FULL && clock_now() / 1000 == logged_at && !panics)
        return;
    logged_at = clock_now() / 1000;
    log_warning("The primary's command '%.*s' failed, so the data may now differ from its own: "
                "%.*s (failure %" PRId64 ")",
                BYTES_PRINTF(bytes_truncate(call->argv[0], MAX_QUOTED_LENGTH)),
                BYTES_PRINTF(bytes_truncate(error, 2 * (size_t)MAX_QUOTED_LENGTH)), failures);
    if (panics)
        log_fatal("Stopping, as propagation-error-behavior asks.");
}

/* The rest would act on the connection or the server. Before Redis 7, scripts come as such. */
static bool may_come_from_primary(const struct command *command)
{
    if (LIKELY(command_may_write(command)))
        return !(command->categories & CATEGORY_DANGEROUS && command_is(command, "migrate"));
    return command_is(command, "select") || command_is(command, "ping") ||
           command_is(command, "script|load") || command_is(command, "script|flush");
}

static const char *obstacle_to(const struct call *call, const struct applier *applier)
{
    const struct command *command = call->command;
    if (!command || command->first_subcommand)
        return "there is no such command here";
    if (!command_accepts(command, call->argc))
        return "wrong number of arguments";
    if (!may_come_from_primary(command))
        return "a primary may not send it";
    if (applier->db == NO_DATABASE && (command_has_keys(command) || command_is(command, "flushdb")))
        return "its database is beyond `databases`";
    return NULL;
}

static void run(struct call *call, struct applier *applier)
{
    if (UNLIKELY(!call->command))
        call->command = command_for_original_name(call->argc, call->argv);
    if (UNLIKELY(call->argc == 3 && arg_is(call, 0, "replconf") && arg_is(call, 1, "getack"))) {
        applier->owes_acknowledgement = true;
        return;
    }
    const char *obstacle = obstacle_to(call, applier);
    if (UNLIKELY(obstacle)) {
        report_failure(call, bytes_of(obstacle));
        return;
    }
    /* As in a transaction, nothing may block. */
    call->origin = CALL_FROM_EXEC;
    thread_activity = call->command->name;
    RELAXED_STORE(call->client->last_command, call->command);
    dispatch_nested(call);

    struct buffer *reply = &call->reply->buffer;
    bool has_failed = reply_is_error_at(call->reply, 0);
    if (UNLIKELY(has_failed))
        report_failure(call, (struct bytes){reply->data + 1, strcspn(reply->data + 1, "\r")});
    if (UNLIKELY(!(call->command->flags & CMD_WRITE)) && command_is(call->command, "select"))
        applier->db = has_failed ? NO_DATABASE : (int)call->client->db;
    reply->length = 0;
    if (UNLIKELY(reply->capacity > LARGEST_KEPT_REPLY || reply->failed))
        buffer_release(reply);
}

/* Units */

/* The history goes too, or a partial resync would bring the same bytes again. */
static void give_up(struct uplink *link, const char *cause)
{
    repl_backlog_forget();
    link->was_sent_rubbish = true;
    uplink_fail(link, "its stream cannot be read: %s", cause);
}

static bool is_word(size_t argc, const struct bytes *argv, const char *word)
{
    return argc == 1 && bytes_is(argv[0], word);
}

/* No primary sends an inline command, so the stream is out of step. A blank line is harmless. */
static bool is_inline(struct uplink *link, struct bytes request, size_t argc)
{
    if (LIKELY(request.data[0] == '*') || argc == 0)
        return false;
    give_up(link, "there is text between its commands");
    return true;
}

static bool transaction_has_arrived(struct uplink *link, struct applier *applier)
{
    for (;;) {
        struct bytes name;
        struct request request;
        struct bytes rest = bytes_after(uplink_input(link), applier->scanned);
        enum request_status status = request_parse(
            rest, &no_limits, &applier->scan_progress,
            &(struct request_space){.arguments = &name, .argument_capacity = 1}, &request);
        if (status == REQUEST_MALFORMED)
            give_up(link, request.error);
        if (status == REQUEST_MALFORMED || status == REQUEST_INCOMPLETE ||
            is_inline(link, rest, request.count))
            return false;
        applier->scanned += request.length;
        if (is_word(request.count, &name, "exec")) {
            applier->scanned = 0;
            return true;
        }
    }
}

static void end_unit(struct uplink *link)
{
    blocked_serve();
    unit_end();
    txn_end_and_roam_on();
    unit_begin(&link->client);
}

/* Returns whether there may be more to run. */
static bool run_calls(struct uplink *link, struct applier *applier, struct batch *batch,
                      bool *is_in_transaction)
{
    for (struct call *call = batch->calls; call < batch->calls + batch->call_count; call++) {
        if (is_inline(link, uplink_input(link), call->argc))
            return false;
        if (!*is_in_transaction && is_word(call->argc, call->argv, "multi")) {
            if (!transaction_has_arrived(link, applier))
                return false;
            *is_in_transaction = true;
        } else if (*is_in_transaction && is_word(call->argc, call->argv, "exec")) {
            *is_in_transaction = false;
        } else if (call->argc) {
            run(call, applier);
        }
        link->taken += call->length;
        if (!*is_in_transaction)
            end_unit(link);
    }
    applier->progress = batch->progress;
    if (batch->ending == REQUEST_MALFORMED)
        give_up(link, batch->request.error);
    else if (batch->ending == REQUEST_NEEDS_SPACE && batch->call_count == 0)
        give_up(link, "there is no memory for a command");
    return batch->ending != REQUEST_INCOMPLETE && !link->was_sent_rubbish;
}

static bool run_batch(struct uplink *link, struct applier *applier, bool *is_in_transaction)
{
    struct batch batch;
    batch_parse(&batch, &link->client, uplink_input(link), &no_limits, applier->progress);
    applier->progress = (struct request_progress){0};
    batch_prefetch(&batch);
    bool has_more = run_calls(link, applier, &batch, is_in_transaction);
    batch_release(&batch);
    return has_more;
}

bool apply_some(struct uplink *link, struct applier *applier)
{
    struct bytes input = uplink_input(link);
    bool has_more = true, is_in_transaction = false;
    for (int batches = 0; has_more && (batches < BATCHES_AT_ONCE || is_in_transaction); batches++)
        has_more = run_batch(link, applier, &is_in_transaction);
    thread_activity = NULL;

    input.length -= uplink_input(link).length;
    if (input.length && !link->was_sent_rubbish)
        repl_backlog_relay(input, applier->db);
    return has_more;
}
