/* What a replica sends to its primary. */
#include <ctype.h>

#include "protocol/number.h"
#include "server/base/text.h"
#include "server/engine/modes.h"
#include "server/replication/primary/acknowledgements.h"
#include "server/replication/primary/feed.h"
#include "server/replication/replica/failover.h"
#include "server/replication/replica/role.h"
#include "server/replication/stream/state.h"

/* It goes into INFO, which Sentinel takes apart at commas and line breaks. */
static bool read_host(const struct call *call, struct bytes host, struct replica *replica)
{
    if (host.length >= sizeof replica->host) {
        reply_error(call->reply,
                    "ERR REPLCONF ip-address provided by replica instance is too long: %zu bytes",
                    host.length);
        return false;
    }
    for (size_t i = 0; i < host.length; i++)
        if (!isgraph((unsigned char)host.data[i]) || strchr(",=", host.data[i]))
            return call_fail(call, "ERR REPLCONF ip-address is not the name of a host");
    *(char *)mempcpy(replica->host, host.data, host.length) = '\0';
    return true;
}

static bool read_filter(const struct call *call, struct bytes wanted, struct replica *replica)
{
    replica->omits_keys = replica->omits_functions = true;
    for (struct bytes word; text_next_word(&wanted, &word); replica->omits_functions = false) {
        if (!bytes_is(word, "functions")) {
            reply_error(call->reply, "ERR Unsupported rdb-filter-only option: %.*s",
                        BYTES_PRINTF(bytes_truncate(word, MAX_QUOTED_LENGTH)));
            return false;
        }
    }
    return true;
}

/* Valkey names its release. It has read field TTLs since 9.0, and short trailers since 9.1. */
static bool read_version(const struct call *call, struct bytes text, struct replica *replica)
{
    int64_t parts[3];
    struct bytes rest = text;
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        const char *dot = i + 1 < COUNT_OF(parts) ? memchr(rest.data, '.', rest.length) : NULL;
        size_t length = dot ? (size_t)(dot - rest.data) : rest.length;
        if (!number_parse_integer(bytes_truncate(rest, length), &parts[i]) || parts[i] < 0) {
            reply_error(call->reply, "ERR Unrecognized version format: %.*s",
                        BYTES_PRINTF(bytes_truncate(text, MAX_QUOTED_LENGTH)));
            return false;
        }
        rest = bytes_after(rest, length + (dot != NULL));
    }
    replica->reads.dialect = RDB_DIALECT_VALKEY;
    replica->lacks_field_ttls = parts[0] < 9;
    replica->reads.short_trailers = parts[0] > 9 || (parts[0] == 9 && parts[1] >= 1);
    return true;
}

static bool read_option(const struct call *call, size_t index, struct replica *replica)
{
    struct bytes value = call->argv[index + 1];
    int64_t flag;
    if (arg_is(call, index, "listening-port"))
        return arg_integer(call, index + 1, &replica->port);
    if (arg_is(call, index, "ip-address"))
        return read_host(call, value, replica);
    if (arg_is(call, index, "rdb-filter-only"))
        return read_filter(call, value, replica);

    if (arg_is(call, index, "capa")) {
        replica->takes_end_mark |= bytes_is(value, "eof");
        replica->takes_new_id |= bytes_is(value, "psync2");
        /* It is all that tells Redis 8 from Redis 7. */
        replica->reads.short_trailers |= bytes_is(value, "rdb-channel-repl");
    } else if (arg_is(call, index, "rdb-only")) {
        if (!arg_integer_between(call, index + 1, 0, 1, NULL, &flag))
            return false;
        replica->wants_only_snapshot = flag;
    } else if (arg_is(call, index, "version")) {
        return read_version(call, value, replica);
    } else {
        reply_error(call->reply, "ERR Unrecognized REPLCONF option: %.*s",
                    BYTES_PRINTF(bytes_truncate(call->argv[index], MAX_QUOTED_LENGTH)));
        return false;
    }
    return true;
}

/* ACK and GETACK have no reply, and mean nothing from any other client. */
static void replconf_command(struct call *call)
{
    struct client *client = call->client;
    bool is_replica = client_is(client, CLIENT_IS_REPLICA);
    int64_t offset;
    if (call->argc % 2 == 0) {
        call_fail(call, ERROR_SYNTAX);
        return;
    }
    for (size_t i = 1; i < call->argc; i += 2) {
        if (arg_is(call, i, "ack") || arg_is(call, i, "getack")) {
            if (is_replica && arg_is(call, i, "ack") &&
                number_parse_integer(call->argv[i + 1], &offset))
                acknowledgements_note(client->replica, offset);
            else if (call->origin != CALL_FROM_CLIENT) /* EXEC has promised one */
                reply_null(call->reply);
            return;
        }
        if (!is_replica && !read_option(call, i, replica_of(client)))
            return;
    }
    reply_ok(call->reply);
}

static bool is_not_failing_over(const struct call *call)
{
    return failover_state() == FAILOVER_NONE ||
           call_fail(call, "NOMASTERLINK Can't SYNC while failing over");
}

static void serve(const struct call *call, struct bytes id, int64_t offset)
{
    if (replication_is(REPLICATION_IS_REPLICA) && !replication_is(REPLICATION_LINK_IS_UP)) {
        call_fail(call, "NOMASTERLINK Can't SYNC while not connected with my master");
        return;
    }
    modes_reset(call->client);
    feed_begin(replica_of(call->client), id, offset);
}

static void sync_command(struct call *call)
{
    if (is_not_failing_over(call))
        serve(call, (struct bytes){0}, 0);
}

/* A failover ends with the old primary asking its replica to take over. */
static bool take_over(const struct call *call)
{
    if (!replication_is(REPLICATION_IS_REPLICA))
        return call_fail(call, "ERR PSYNC FAILOVER can't be sent to a master.");
    if (!arg_is(call, 1, repl_backlog_status().end.id))
        return call_fail(call, "ERR PSYNC FAILOVER replid must match my replid.");
    role_become_primary();
    return true;
}

static void psync_command(struct call *call)
{
    int64_t next;
    if (arg_integer(call, 2, &next) && is_not_failing_over(call) &&
        (call->argc < 4 || !arg_is(call, 3, "failover") || take_over(call)))
        serve(call, call->argv[1], next > 0 ? next - 1 : -1);
}

#define SYNCS (CMD_ADMIN | CMD_NOSCRIPT | CMD_NO_ASYNC_LOADING | CMD_NO_MULTI | CMD_ROAMS)

static struct command sync_commands[] = {
    {"sync", sync_command, 1, SYNCS, .summary = "Asks for a snapshot, and every write after it."},
    {"psync", psync_command, -3, SYNCS, .syntax = "replicationid offset [FAILOVER]",
     .summary = "Asks for the writes from an offset on, after a snapshot if need be."},
    {"replconf", replconf_command, -1, CMD_ADMIN | CMD_NOSCRIPT | CMD_ANY_STATE | CMD_ALLOW_BUSY,
     .syntax = "[option value [option value ...]]",
     .summary = "Tells the primary of a replica, or how far that has got."},
};
COMMAND_FAMILY(sync_commands, "server", 0)
