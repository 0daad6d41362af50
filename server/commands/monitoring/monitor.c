#include "server/commands/monitoring/monitor.h"

#include <inttypes.h>

#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/commands/core/modes.h"
#include "server/commands/monitoring/secrets.h"
#include "server/config/settings.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, client) monitors;

static void append_quoted(struct buffer *line, struct bytes text)
{
    static const char special[] = "\\\"\n\r\t\a\b", escapes[] = "\\\"nrtab";
    buffer_append(line, bytes_of(" \""));
    for (const char *c = text.data; c < text.data + text.length; c++) {
        const char *found = memchr(special, *c, sizeof special - 1);
        if (found)
            buffer_printf(line, "\\%c", escapes[found - special]);
        else if (*c >= ' ' && *c <= '~')
            buffer_append(line, (struct bytes){c, 1});
        else
            buffer_printf(line, "\\x%02x", (unsigned char)*c);
    }
    buffer_append(line, bytes_of("\""));
}

static void describe(struct buffer *line, const struct call *call)
{
    const struct client *client = call->client;
    int64_t now = clock_unix_microseconds();
    buffer_printf(line, "+%" PRId64 ".%06" PRId64 " [%u ", now / 1000000, now % 1000000,
                  client->db);
    if (call->origin == CALL_FROM_SCRIPT)
        buffer_printf(line, "lua]");
    else if (client->is_unix)
        buffer_printf(line, "unix:%s]", network_settings.unixsocket);
    else
        buffer_printf(line, "%s]", client->address);
    for (size_t i = 0; i < call->argc; i++)
        append_quoted(line, secrets_shown_argument(call, i));
    buffer_append(line, bytes_of("\r\n"));
}

void monitor_show(const struct call *call)
{
    if (!(server_modes & SERVER_MONITORED) || call->command->flags & CMD_ADMIN)
        return;
    struct buffer line = {0};
    describe(&line, call);
    if (line.failed) {
        log_warning("No memory to show a command to MONITOR.");
    } else {
        pthread_mutex_lock(&lock);
        struct client *monitor;
        LIST_FOREACH (monitor, &monitors, monitor_link)
            client_send(monitor, buffer_bytes(&line));
        pthread_mutex_unlock(&lock);
    }
    buffer_release(&line);
}

void monitor_stop(struct client *client)
{
    if (!client_is(client, CLIENT_MONITORS))
        return;
    client_set_mode(client, CLIENT_MONITORS, false);
    pthread_mutex_lock(&lock);
    LIST_REMOVE(client, monitor_link);
    if (LIST_EMPTY(&monitors))
        server_modes &= ~(uint32_t)SERVER_MONITORED;
    pthread_mutex_unlock(&lock);
}

static void monitor_command(struct call *call)
{
    struct client *client = call->client;
    if (call->origin != CALL_FROM_CLIENT) {
        call_fail(call, "ERR MONITOR isn't allowed for DENY BLOCKING client");
    } else if (!client_is(client, CLIENT_MONITORS)) {
        client_set_mode(client, CLIENT_MONITORS, true);
        pthread_mutex_lock(&lock);
        LIST_INSERT_HEAD(&monitors, client, monitor_link);
        server_modes |= SERVER_MONITORED;
        pthread_mutex_unlock(&lock);
        reply_ok(call->reply);
    }
}

static struct command monitor_commands[] = {
    {"monitor", monitor_command, 1, CMD_ADMIN | CMD_NOSCRIPT | CMD_ANY_STATE,
     .summary = "Streams every command that the server runs."},
};
COMMAND_FAMILY(monitor_commands, "server", 0)
