#include "server/clients/monitors.h"

#include "server/clients/announcements.h"
#include "server/clients/server_modes.h"

static LIST_HEAD(, client) monitors;

void monitors_add(struct client *client)
{
    client_set_mode(client, CLIENT_MONITORS, true);
    announcements_lock();
    LIST_INSERT_HEAD(&monitors, client, monitor_link);
    server_modes |= SERVER_MONITORED;
    announcements_unlock();
}

void monitors_remove(struct client *client)
{
    if (!client_is(client, CLIENT_MONITORS))
        return;
    client_set_mode(client, CLIENT_MONITORS, false);
    announcements_lock();
    LIST_REMOVE(client, monitor_link);
    if (LIST_EMPTY(&monitors))
        server_modes &= ~(uint32_t)SERVER_MONITORED;
    announcements_unlock();
}

static void encode_line(struct reply *reply, const void *line)
{
    buffer_append(&reply->buffer, *(const struct bytes *)line);
}

static void route_line(const struct announcement *line, struct delivery *delivery)
{
    struct push push = {encode_line, &line->text, .is_plain = true};
    struct client *monitor;
    LIST_FOREACH (monitor, &monitors, monitor_link)
        delivery_push(delivery, monitor, &push);
    push_release(&push);
}

void monitors_send(const struct client *source, struct bytes line)
{
    struct announcement announcement = {route_line, .text = line};
    (source == unit_client() ? announce_in_turn : announce_now)(&announcement);
}
