#include "server/clients/notifications.h"

#include "server/base/log.h"
#include "server/clients/subscriptions.h"
#include "server/config/client_settings.h"

static void publish(const char *space, unsigned db, struct bytes subject, struct bytes payload)
{
    struct buffer channel = {0};
    buffer_printf(&channel, "__%s@%u__:", space, db);
    buffer_append(&channel, subject);
    if (channel.failed)
        log_warning("No memory for a keyspace notification.");
    else
        subscriptions_publish(TOPIC_CHANNEL, buffer_bytes(&channel), payload);
    buffer_release(&channel);
}

void notifications_publish(const struct key *key, const char *event)
{
    int wanted = RELAXED_LOAD(client_settings.notify_keyspace_events);
    if (!topics_count(TOPIC_CHANNEL) && !topics_count(TOPIC_PATTERN))
        return;
    if (wanted & NOTIFY_KEYSPACE)
        publish("keyspace", key->db, key->name, bytes_of(event));
    if (wanted & NOTIFY_KEYEVENT)
        publish("keyevent", key->db, bytes_of(event), key->name);
}
