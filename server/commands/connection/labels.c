/* What a client calls itself. */
#include "server/commands/connection/labels.h"

#include "server/clients/client.h"

/* Labels appear in CLIENT LIST, whose fields and lines they must not break. */
static bool is_one_plain_word(struct bytes text)
{
    for (size_t i = 0; i < text.length; i++)
        if (text.data[i] < '!' || text.data[i] > '~')
            return false;
    return true;
}

bool arg_is_client_name(const struct call *call, size_t index)
{
    return is_one_plain_word(call->argv[index]) ||
           call_fail(call,
                     "ERR Client names cannot contain spaces, newlines or special characters.");
}

static void setname_command(struct call *call)
{
    if (!arg_is_client_name(call, 2))
        return;
    client_set_label(call->client, LABEL_NAME, call->argv[2]);
    reply_ok(call->reply);
}

static void getname_command(struct call *call)
{
    const char *name = call->client->labels[LABEL_NAME];
    if (name)
        reply_text(call->reply, name);
    else
        reply_null(call->reply);
}

static void setinfo_command(struct call *call)
{
    bool is_name = arg_is(call, 2, "lib-name");
    if (!is_name && !arg_is(call, 2, "lib-ver")) {
        reply_error(call->reply, "ERR Unrecognized option '%.*s'", BYTES_PRINTF(call->argv[2]));
    } else if (!is_one_plain_word(call->argv[3])) {
        reply_error(call->reply, "ERR %.*s cannot contain spaces, newlines or special characters.",
                    BYTES_PRINTF(call->argv[2]));
    } else {
        client_set_label(call->client, is_name ? LABEL_LIBRARY_NAME : LABEL_LIBRARY_VERSION,
                         call->argv[3]);
        reply_ok(call->reply);
    }
}

static void id_command(struct call *call)
{
    reply_count(call->reply, call->client->id);
}

static struct command label_commands[] = {
    {"client|id", id_command, 2, CMD_NOSCRIPT | CMD_ANY_STATE,
     .summary = "Gives this connection's number."},
    {"client|setname", setname_command, 3, CMD_NOSCRIPT | CMD_ANY_STATE, .syntax = "name",
     .summary = "Names this connection."},
    {"client|getname", getname_command, 2, CMD_NOSCRIPT | CMD_ANY_STATE,
     .summary = "Gives this connection's name."},
    {"client|setinfo", setinfo_command, 4, CMD_NOSCRIPT | CMD_ANY_STATE,
     .syntax = "LIB-NAME name|LIB-VER version", .summary = "Records which client library this is."},
};
COMMAND_FAMILY(label_commands, "connection", CATEGORY_CONNECTION)
