/* Commands on whole databases. */
#include "server/clients/client.h"
#include "server/config/settings.h"
#include "server/engine/changes.h"
#include "server/engine/effects.h"
#include "server/snapshot/saving.h"
#include "server/store/database.h"

static void dbsize_command(struct call *call)
{
    reply_count(call->reply, database_size(call->client->db));
}

static bool flush(const struct call *call, unsigned first, unsigned count)
{
    bool is_async = call->argc == 1 ? memory_settings.lazy_user_flush : arg_is(call, 1, "async");
    if (call->argc > 2 || (call->argc == 2 && !is_async && !arg_is(call, 1, "sync")))
        return call_fail(call, ERROR_SYNTAX);
    changes_flush_databases(first, count);
    /* Even if it was empty here: a replica may have keys of its own. */
    effects_propagate_as_given(call);
    if (!is_async)
        database_drain();
    reply_ok(call->reply);
    return true;
}

static void flushdb_command(struct call *call)
{
    flush(call, call->client->db, 1);
}

static void flushall_command(struct call *call)
{
    if (flush(call, 0, (unsigned)memory_settings.databases))
        saving_after_flush();
}

static void swapdb_command(struct call *call)
{
    int64_t number;
    unsigned db, other;
    if (!arg_integer_between(call, 1, INT32_MIN, INT32_MAX, "ERR invalid first DB index",
                             &number) ||
        !arg_integer_between(call, 2, INT32_MIN, INT32_MAX, "ERR invalid second DB index",
                             &number) ||
        !arg_database(call, 1, &db) || !arg_database(call, 2, &other))
        return;
    if (db != other)
        changes_swap_databases(db, other);
    reply_ok(call->reply);
}

#define FLUSHES                                                                        \
    CMD_WRITE | CMD_ROAMS, .categories = CATEGORY_DANGEROUS, .syntax = "[ASYNC|SYNC]", \
                           .tips = "request_policy:all_shards response_policy:all_succeeded"

static struct command database_commands[] = {
    {"dbsize", dbsize_command, 1, CMD_READONLY | CMD_FAST | CMD_ROAMS,
     .tips = "request_policy:all_shards response_policy:agg_sum",
     .summary = "Counts the keys of the selected database."},
    {"flushdb", flushdb_command, -1, FLUSHES, .summary = "Empties the selected database."},
    {"flushall", flushall_command, -1, FLUSHES, .summary = "Empties every database."},
    {"swapdb", swapdb_command, 3, CMD_WRITE | CMD_FAST | CMD_ROAMS,
     .categories = CATEGORY_DANGEROUS, .syntax = "index1 index2",
     .summary = "Exchanges the contents of two databases."},
};
COMMAND_FAMILY(database_commands, "server", CATEGORY_KEYSPACE)
