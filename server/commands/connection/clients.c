/* Looking at other clients, and sending them away. */
#include "protocol/number.h"
#include "server/access/users.h"
#include "server/base/clock.h"
#include "server/clients/blocked.h"
#include "server/clients/description.h"
#include "server/clients/pause.h"
#include "server/clients/tracking.h"
#include "server/commands/common/help.h"
#include "server/config/settings.h"
#include "server/replication/primary/replicas.h"
#include "server/stats/info.h"

/* A client must meet every condition that is set. */
struct filter {
    const struct call *call;
    size_t first_id_index; /* of a list of ids that runs to the last argument */
    int64_t id, min_age_seconds;
    const char *type;
    struct bytes address, local_address, user_name;
    const struct client *spared;
};

static const char *type_of(const struct client *client)
{
    if (client_is(client, CLIENT_IS_PRIMARY | CLIENT_IS_REPLICA))
        return client_is(client, CLIENT_IS_PRIMARY) ? "master" : "replica";
    return client_is(client, CLIENT_SUBSCRIBED) ? "pubsub" : "normal";
}

static bool is_listed(const struct filter *filter, const struct client *client)
{
    int64_t id;
    for (size_t i = filter->first_id_index; i < filter->call->argc; i++)
        if (number_parse_integer(filter->call->argv[i], &id) && (uint64_t)id == client->id)
            return true;
    return false;
}

static bool text_matches(struct bytes wanted, const char *text)
{
    return !wanted.data || bytes_equal(wanted, bytes_of(text));
}

static bool passes(const struct filter *filter, const struct client *client)
{
    return client != filter->spared && !client_has_departed(client) &&
           (!filter->id || (uint64_t)filter->id == client->id) &&
           (!filter->min_age_seconds ||
            (clock_now() - client->created_at) / 1000 >= filter->min_age_seconds) &&
           (!filter->first_id_index || is_listed(filter, client)) &&
           (!filter->type || strcmp(filter->type, type_of(client)) == 0) &&
           text_matches(filter->user_name, client->user->name) &&
           text_matches(filter->address, client->address) &&
           text_matches(filter->local_address, client->local_address);
}

static bool read_type(const struct call *call, size_t index, struct filter *filter)
{
    static const struct {
        const char *word, *type;
    } types[] = {{"normal", "normal"},  {"pubsub", "pubsub"},   {"master", "master"},
                 {"primary", "master"}, {"replica", "replica"}, {"slave", "replica"}};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (arg_is(call, index, types[i].word)) {
            filter->type = types[i].type;
            return true;
        }
    }
    reply_error(call->reply, "ERR Unknown client type '%.*s'", BYTES_PRINTF(call->argv[index]));
    return false;
}

struct listing {
    struct filter filter;
    struct buffer text;
};

static void describe_if_wanted(void *context, struct client *client)
{
    struct listing *listing = context;
    if (passes(&listing->filter, client))
        client_describe(&listing->text, client);
}

static void info_command(struct call *call)
{
    struct buffer text = {0};
    client_describe(&text, call->client);
    call_reply_report(call, &text);
}

static bool read_list_filter(const struct call *call, struct filter *filter)
{
    if (call->argc == 4 && arg_is(call, 2, "type"))
        return read_type(call, 3, filter);
    if (call->argc < 4 || !arg_is(call, 2, "id"))
        return call->argc == 2 || call_fail(call, ERROR_SYNTAX);

    int64_t id;
    filter->first_id_index = 3;
    for (size_t i = 3; i < call->argc; i++)
        if (!number_parse_integer(call->argv[i], &id))
            return call_fail(call, "ERR Invalid client ID");
    return true;
}

static void list_command(struct call *call)
{
    struct listing listing = {.filter.call = call};
    if (!read_list_filter(call, &listing.filter))
        return;
    clients_each(describe_if_wanted, &listing);
    call_reply_report(call, &listing.text);
}

static bool read_age(const struct call *call, size_t index, struct filter *filter)
{
    if (!number_parse_integer(call->argv[index], &filter->min_age_seconds))
        return call_fail(call, "ERR maxage is not an integer or out of range");
    return filter->min_age_seconds > 0 || call_fail(call, "ERR maxage should be greater than 0");
}

static bool read_kill_condition(const struct call *call, size_t i, struct filter *filter)
{
    if (i + 1 == call->argc)
        return call_fail(call, ERROR_SYNTAX);
    if (arg_is(call, i, "id"))
        return arg_integer_between(call, i + 1, 1, INT64_MAX,
                                   "ERR client-id should be greater than 0", &filter->id);
    if (arg_is(call, i, "type"))
        return read_type(call, i + 1, filter);
    if (arg_is(call, i, "maxage"))
        return read_age(call, i + 1, filter);
    if (arg_is(call, i, "user")) {
        struct user *user = users_hold(filter->user_name = call->argv[i + 1]);
        users_release(user);
        if (user)
            return true;
        reply_error(call->reply, "ERR No such user '%.*s'", BYTES_PRINTF(call->argv[i + 1]));
        return false;
    }

    if (arg_is(call, i, "addr"))
        filter->address = call->argv[i + 1];
    else if (arg_is(call, i, "laddr"))
        filter->local_address = call->argv[i + 1];
    else if (arg_is(call, i, "skipme") && (arg_is(call, i + 1, "yes") || arg_is(call, i + 1, "no")))
        filter->spared = arg_is(call, i + 1, "yes") ? call->client : NULL;
    else
        return call_fail(call, ERROR_SYNTAX);
    return true;
}

struct killing {
    struct filter filter;
    size_t count;
};

static void kill_if_wanted(void *context, struct client *client)
{
    struct killing *killing = context;
    if (!passes(&killing->filter, client))
        return;
    killing->count++;
    if (client == killing->filter.call->client)
        client->closes_after_reply = true;
    else
        client_kill(client);
}

static void kill_command(struct call *call)
{
    struct killing killing = {.filter.call = call};
    bool is_old_form = call->argc == 3;
    if (is_old_form)
        killing.filter.address = call->argv[2];
    else
        killing.filter.spared = call->client;
    for (size_t i = 2; !is_old_form && i < call->argc; i += 2)
        if (!read_kill_condition(call, i, &killing.filter))
            return;

    clients_each(kill_if_wanted, &killing);
    if (!is_old_form)
        reply_count(call->reply, killing.count);
    else if (killing.count)
        reply_ok(call->reply);
    else
        call_fail(call, "ERR No such client");
}

struct unblocking {
    bool with_error, was_blocked;
};

static void unblock(void *context, struct client *client)
{
    struct unblocking *unblocking = context;
    unblocking->was_blocked =
        blocked_interrupt(client, unblocking->with_error ? INTERRUPTED : TIMED_OUT);
}

static void unblock_command(struct call *call)
{
    struct unblocking unblocking = {.with_error = call->argc == 4 && arg_is(call, 3, "error")};
    int64_t id;
    if (call->argc > 4) {
        call_fail_subcommand(call);
    } else if (call->argc == 4 && !unblocking.with_error && !arg_is(call, 3, "timeout")) {
        call_fail(call, "ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR");
    } else if (arg_integer(call, 2, &id)) {
        clients_visit_present((uint64_t)id, unblock, &unblocking);
        reply_integer(call->reply, unblocking.was_blocked);
    }
}

static bool is_no_replica(const struct client *client)
{
    return !client_is(client, CLIENT_IS_REPLICA);
}

static bool is_blocked_or_held(const struct client *client)
{
    return client_is_blocked(client) || client_is(client, CLIENT_HELD_BACK);
}

static bool is_tracking(const struct client *client)
{
    return client_is(client, CLIENT_TRACKS);
}

static void write_clients(struct info *info)
{
    bool must_count = clients_are_departing();
    info_gauge(info, "connected_clients", "Clients connected.",
               must_count ? (int64_t)clients_count_present(is_no_replica)
                          : (int64_t)clients_count() - (int64_t)replicas_count());
    info_gauge(info, "cluster_connections", "Connections to other nodes of a cluster.", 0);
    info_gauge(info, "maxclients", "The limit on connected clients.", network_settings.maxclients);
    info_gauge(info, "blocked_clients", "Clients in a blocking command or held by a pause.",
               (int64_t)(must_count ? clients_count_present(is_blocked_or_held)
                                    : blocked_client_count() + pause_held_client_count()));
    info_gauge(info, "tracking_clients", "Clients with tracking on.",
               (int64_t)(must_count ? clients_count_present(is_tracking) : tracking_client_count));
    info_gauge(info, "clients_in_timeout_table", "Blocked clients that have a timeout.",
               (int64_t)blocked_timed_client_count());
}
INFO_FIELDS(INFO_CLIENTS, write_clients)

#define MANAGES (CMD_ADMIN | CMD_NOSCRIPT | CMD_ANY_STATE)

static struct command client_commands[] = {
    {"client", NULL, -2, .summary = "Inspects and controls connections."},
    {"client|info", info_command, 2, CMD_NOSCRIPT | CMD_ANY_STATE,
     .tips = "nondeterministic_output", .summary = "Describes this connection."},
    {"client|list", list_command, -2, MANAGES, .tips = "nondeterministic_output",
     .syntax = "[TYPE type] [ID id [id ...]]", .summary = "Describes the connections, one a line."},
    {"client|kill", kill_command, -3, MANAGES,
     .syntax = "[ip:port] [ID id] [TYPE type] [USER name] [ADDR ip:port] [LADDR ip:port] "
               "[SKIPME yes|no] [MAXAGE seconds]",
     .summary = "Closes the connections that meet every condition."},
    {"client|unblock", unblock_command, -3, MANAGES, .syntax = "id [TIMEOUT|ERROR]",
     .summary = "Ends another connection's blocking command."},
    HELP_SUBCOMMAND("client"),
};
COMMAND_FAMILY(client_commands, "connection", CATEGORY_CONNECTION)
