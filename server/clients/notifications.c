#include "server/clients/notifications.h"

#include "server/base/log.h"
#include "server/clients/subscriptions.h"
#include "server/config/client_settings.h"

static void publish(const struct key *key, const char *space, struct bytes subject,
                    struct bytes payload)
{
    struct buffer channel = {0};
    buffer_printf(&channel, "__%s@%u__:", space, key->db);
    buffer_append(&channel, subject);
    struct announcement message =
        subscriptions_message(TOPIC_CHANNEL, buffer_bytes(&channel), payload);
    if (channel.failed)
        log_warning("No memory for a keyspace notification.");
    else
        announce_of_key(key, &message);
    buffer_release(&channel);
}

void notifications_publish(const struct key *key, const char *event)
{
    int wanted = RELAXED_LOAD(client_settings.notify_keyspace_events);
    if (!unit_has_audience(subscriptions_exist(TOPIC_CHANNEL)))
        return;
    if (wanted & NOTIFY_KEYSPACE)
        publish(key, "keyspace", key->name, bytes_of(event));
    if (wanted & NOTIFY_KEYEVENT)
        publish(key, "keyevent", bytes_of(event), key->name);
}
