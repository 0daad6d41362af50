#include "server/engine/monitor.h"

#include <inttypes.h>

#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/clients/monitors.h"
#include "server/clients/server_modes.h"
#include "server/config/settings.h"
#include "server/engine/secrets.h"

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

void monitor_show(struct call *call)
{
    if (!(server_modes & SERVER_MONITORED) || call->command->flags & CMD_ADMIN || call->was_shown)
        return;
    call->was_shown = true;
    struct buffer line = {0};
    describe(&line, call);
    if (line.failed)
        log_warning("No memory to show a command to MONITOR.");
    else
        monitors_send(call->client, buffer_bytes(&line));
    buffer_release(&line);
}
