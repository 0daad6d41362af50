/* CONFIG. */
#include "server/config/config.h"

#include "server/clients/client.h"
#include "server/commands/common/help.h"
#include "server/stats/info.h"

struct listing {
    struct reply *reply;
    size_t count;
};

static void list_directive(void *context, struct bytes name, struct bytes value)
{
    struct listing *listing = context;
    reply_bulk(listing->reply, name);
    reply_bulk(listing->reply, value);
    listing->count++;
}

static void get_command(struct call *call)
{
    struct listing listing = {call->reply, 0};
    size_t mark = reply_mark(call->reply);
    config_get(call->argv + 2, call->argc - 2, list_directive, &listing);
    reply_header_at(call->reply, mark, reply_map, listing.count);
}

static void reply_result(const struct call *call, bool succeeded, struct buffer *error)
{
    if (succeeded)
        reply_ok(call->reply);
    else
        reply_error(call->reply, "ERR %.*s", BYTES_PRINTF(buffer_bytes(error)));
    buffer_release(error);
}

static void set_command(struct call *call)
{
    struct buffer error = {0};
    if (call->argc % 2)
        call_fail(call, ERROR_SYNTAX);
    else
        reply_result(call,
                     config_set(call->argv + 2, call->argc / 2 - 1, call->client->is_local, &error),
                     &error);
}

static void rewrite_command(struct call *call)
{
    struct buffer error = {0};
    reply_result(call, config_rewrite(&error), &error);
}

static void resetstat_command(struct call *call)
{
    info_reset_statistics();
    reply_ok(call->reply);
}

#define CONFIGURES (CMD_ADMIN | CMD_NOSCRIPT | CMD_ANY_STATE)

/* SET and REWRITE roam: that lets a change take stripes, and keeps all others from waiting on it.
 */
static struct command config_commands[] = {
    {"config", NULL, -2, .summary = "Reads and changes the configuration."},
    {"config|get", get_command, -3, CONFIGURES, .syntax = "pattern [pattern ...]",
     .summary = "Shows the directives that match."},
    {"config|set", set_command, -4, CONFIGURES | CMD_ROAMS,
     .tips = "request_policy:all_nodes response_policy:all_succeeded",
     .syntax = "directive value [directive value ...]",
     .summary = "Changes all of the directives, or none."},
    {"config|rewrite", rewrite_command, 2, CONFIGURES | CMD_ROAMS,
     .summary = "Writes the present settings into the configuration file."},
    {"config|resetstat", resetstat_command, 2, CONFIGURES,
     .summary = "Starts INFO's statistics again from zero."},
    HELP_SUBCOMMAND("config"),
};
COMMAND_FAMILY(config_commands, "server", 0)
