/* Finding out which keys there are. */
#include "server/clients/client.h"
#include "server/commands/common/scan.h"
#include "server/engine/snapshot_gate.h"
#include "server/store/database.h"

static void emit_if_wanted(void *context, struct item *item)
{
    struct scan *scan = context;
    if (scan_matches(scan, item_key(item)) &&
        (!scan->type.data || bytes_is(scan->type, item_type_name(item))))
        scan_emit(scan, item_key(item));
}

static void keys_command(struct call *call)
{
    struct scan scan = {.pattern = call->argv[1], .reply = call->reply};
    size_t mark = reply_mark(call->reply);
    database_each(call->client->db, emit_if_wanted, &scan);
    reply_header_at(call->reply, mark, reply_array, scan.replied);
}

static void scan_command(struct call *call)
{
    struct scan scan;
    size_t mark = reply_mark(call->reply);
    if (!scan_read_cursor(call, 1, &scan) || !scan_read_options(call, 2, &scan))
        return;
    scan_finish(&scan,
                database_scan(call->client->db, scan.cursor, scan.count, emit_if_wanted, &scan));
    /* It holds no lock throughout, so a full sync may have emptied the database under it. */
    if (UNLIKELY(snapshot_condition == SNAPSHOT_LOADING)) {
        reply_rewind(call->reply, mark);
        snapshot_gate_admits(call, 0);
    }
}

static void randomkey_command(struct call *call)
{
    const struct item *item = database_random_item(call->client->db);
    if (item)
        reply_bulk(call->reply, item_key(item));
    else
        reply_null(call->reply);
}

static struct command listing_commands[] = {
    {"keys", keys_command, 2, CMD_READONLY | CMD_ROAMS, .categories = CATEGORY_DANGEROUS,
     .tips = "request_policy:all_shards nondeterministic_output_order", .syntax = "pattern",
     .summary = "Lists every key that matches. All other clients wait meanwhile."},
    {"scan", scan_command, -2, CMD_READONLY | CMD_LOCKS_ITSELF,
     .tips = "nondeterministic_output request_policy:special",
     .syntax = "cursor [MATCH pattern] [COUNT count] [TYPE type]",
     .summary = "Lists the keys a few at a time."},
    {"randomkey", randomkey_command, 1, CMD_READONLY | CMD_ROAMS,
     .tips = "request_policy:all_shards nondeterministic_output",
     .summary = "Names a key chosen at random."},
};
COMMAND_FAMILY(listing_commands, "generic", CATEGORY_KEYSPACE)
