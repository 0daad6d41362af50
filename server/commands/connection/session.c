/* Opening, setting up and ending a session. */
#include "server/engine/session.h"
#include "protocol/number.h"
#include "server/access/users.h"
#include "server/base/version.h"
#include "server/clients/client.h"
#include "server/commands/connection/labels.h"
#include "server/config/cluster_settings.h"
#include "server/engine/guard.h"
#include "server/replication/stream/state.h"

static void ping_command(struct call *call)
{
    if (call->argc > 2) {
        call_fail_arity(call);
    } else if (client_only_listens(call->client) && call->origin != CALL_FROM_SCRIPT) {
        reply_array(call->reply, 2);
        reply_text(call->reply, "pong");
        reply_bulk(call->reply, call->argc == 2 ? call->argv[1] : bytes_of(""));
    } else if (call->argc == 2) {
        reply_bulk(call->reply, call->argv[1]);
    } else {
        reply_status(call->reply, bytes_of("PONG"));
    }
}

static void echo_command(struct call *call)
{
    reply_bulk(call->reply, call->argv[1]);
}

static void select_command(struct call *call)
{
    unsigned db;
    if (!arg_database(call, 1, &db))
        return;
    RELAXED_STORE(call->client->db, db);
    reply_ok(call->reply);
}

static void quit_command(struct call *call)
{
    call->client->closes_after_reply = true;
    reply_ok(call->reply);
}

static void reset_command(struct call *call)
{
    session_reset(call->client);
    reply_status(call->reply, bytes_of("RESET"));
}

static void auth_command(struct call *call)
{
    if (call->argc > 3)
        call_fail(call, ERROR_SYNTAX);
    else if (call->argc == 2 && default_user->needs_no_password)
        call_fail(call, "ERR AUTH <password> called without any password configured for the "
                        "default user. Are you sure your configuration is correct?");
    else if (guard_log_in(call, call->argc == 3 ? call->argv[1] : bytes_of(DEFAULT_USER_NAME),
                          call->argv[call->argc - 1]))
        reply_ok(call->reply);
}

/* Where HELLO's options have their values, or 0. */
struct hello {
    int64_t protocol;
    size_t user_index, name_index;
};

static bool read_hello(const struct call *call, struct hello *hello)
{
    if (call->argc > 1 && !number_parse_integer(call->argv[1], &hello->protocol))
        return call_fail(call, "ERR Protocol version is not an integer or out of range");
    if (hello->protocol != 2 && hello->protocol != 3)
        return call_fail(call, "NOPROTO unsupported protocol version");

    for (size_t i = 2; i < call->argc; i++) {
        if (arg_is(call, i, "auth") && i + 2 < call->argc) {
            hello->user_index = i + 1;
            i += 2;
        } else if (arg_is(call, i, "setname") && i + 1 < call->argc) {
            hello->name_index = ++i;
            if (!arg_is_client_name(call, i))
                return false;
        } else {
            reply_error(call->reply, "ERR Syntax error in HELLO option '%.*s'",
                        BYTES_PRINTF(call->argv[i]));
            return false;
        }
    }
    return true;
}

static void reply_greeting(struct reply *reply, const struct client *client, int64_t protocol)
{
    reply_map(reply, 7);
    reply_named_text(reply, "server", "redis");
    reply_named_text(reply, "version", REDIS_VERSION);
    reply_named_integer(reply, "proto", protocol);
    reply_text(reply, "id");
    reply_count(reply, client->id);
    reply_named_text(reply, "mode", server_mode_name());
    reply_named_text(reply, "role", replication_is(REPLICATION_IS_REPLICA) ? "replica" : "master");
    reply_text(reply, "modules");
    reply_array(reply, 0);
}

static void hello_command(struct call *call)
{
    struct client *client = call->client;
    struct hello hello = {.protocol = call->reply->is_resp3 ? 3 : 2};
    if (!read_hello(call, &hello) ||
        (hello.user_index &&
         !guard_log_in(call, call->argv[hello.user_index], call->argv[hello.user_index + 1])))
        return;
    if (guard_needs_login(client)) {
        call_fail(call, "NOAUTH HELLO must be called with the client already authenticated, "
                        "otherwise the HELLO AUTH <user> <pass> option can be used to authenticate "
                        "the client and select the RESP protocol version at the same time");
        return;
    }
    if (hello.name_index)
        client_set_label(client, LABEL_NAME, call->argv[hello.name_index]);
    session_set_resp3(client, hello.protocol == 3);
    reply_greeting(call->reply, client, hello.protocol);
}

#define ALWAYS_ALLOWED (CMD_NOSCRIPT | CMD_ANY_STATE | CMD_FAST | CMD_NO_AUTH | CMD_ALLOW_BUSY)

static struct command session_commands[] = {
    {"ping", ping_command, -1, CMD_FAST,
     .tips = "request_policy:all_shards response_policy:all_succeeded", .syntax = "[message]",
     .summary = "Answers, to show that the server does."},
    {"echo", echo_command, 2, CMD_ANY_STATE | CMD_FAST, .syntax = "message",
     .summary = "Sends the message back."},
    {"select", select_command, 2, CMD_ANY_STATE | CMD_FAST, .syntax = "index",
     .summary = "Chooses the database for this connection."},
    {"quit", quit_command, -1, ALWAYS_ALLOWED | CMD_NOT_QUEUED, .summary = "Ends the connection."},
    {"reset", reset_command, 1, ALWAYS_ALLOWED | CMD_NOT_QUEUED,
     .summary = "Puts the connection back as it was when it opened."},
    {"auth", auth_command, -2, ALWAYS_ALLOWED, .syntax = "[username] password",
     .summary = "Logs in."},
    {"hello", hello_command, -1, ALWAYS_ALLOWED,
     .syntax = "[protover [AUTH username password] [SETNAME name]]",
     .summary = "Chooses the protocol version, and describes the server."},
};
COMMAND_FAMILY(session_commands, "connection", CATEGORY_CONNECTION)
