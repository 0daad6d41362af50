#include "server/clients/monitors.h"

#include "server/clients/outbox.h"
#include "server/clients/server_modes.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, client) monitors;

void monitors_add(struct client *client)
{
    client_set_mode(client, CLIENT_MONITORS, true);
    pthread_mutex_lock(&lock);
    LIST_INSERT_HEAD(&monitors, client, monitor_link);
    server_modes |= SERVER_MONITORED;
    pthread_mutex_unlock(&lock);
}

void monitors_remove(struct client *client)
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

void monitors_send(struct bytes line)
{
    pthread_mutex_lock(&lock);
    struct client *monitor;
    LIST_FOREACH (monitor, &monitors, monitor_link)
        outbox_send(monitor, line);
    pthread_mutex_unlock(&lock);
}
