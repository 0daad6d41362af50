#include "server/commands/core/client.h"

#include "server/base/clock.h"
#include "server/base/memory.h"
#include "server/commands/core/blocking.h"
#include "server/commands/core/transaction.h"
#include "server/config/access_settings.h"

static struct {
    pthread_mutex_t lock;
    TAILQ_HEAD(, client) list;
    uint64_t last_id;
    _Atomic size_t count;
} clients = {.lock = PTHREAD_MUTEX_INITIALIZER, .list = TAILQ_HEAD_INITIALIZER(clients.list)};

void client_open(struct client *client)
{
    pthread_mutex_init(&client->lock, NULL);
    client->active_at = client->created_at = clock_unix_microseconds() / 1000;
    client->queued_commands = -1;
    client->is_authenticated = !access_settings.has_password;

    pthread_mutex_lock(&clients.lock);
    client->id = ++clients.last_id;
    TAILQ_INSERT_TAIL(&clients.list, client, link);
    clients.count++;
    pthread_mutex_unlock(&clients.lock);
}

void client_reset(struct client *client)
{
    transaction_discard(client);
    client_set_label(client, LABEL_NAME, bytes_of(""));
    client_set_resp3(client, false);
    client->db = 0;
    client->is_authenticated = !access_settings.has_password;
}

void client_close(struct client *client)
{
    blocking_cancel(client);
    client_reset(client);

    pthread_mutex_lock(&clients.lock);
    TAILQ_REMOVE(&clients.list, client, link);
    clients.count--;
    pthread_mutex_unlock(&clients.lock);

    for (int label = 0; label < LABEL_COUNT; label++)
        memory_free(client->labels[label]);
    buffer_release(&client->mail);
    buffer_release(&client->reply.buffer);
    pthread_mutex_destroy(&client->lock);
}

void client_collect_mail(struct client *client)
{
    if (LIKELY(!atomic_load_explicit(&client->has_mail, memory_order_acquire)))
        return;
    pthread_mutex_lock(&client->lock);
    struct buffer mail = client->mail;
    client->mail = (struct buffer){0};
    client->has_mail = false;
    pthread_mutex_unlock(&client->lock);

    buffer_append(&client->reply.buffer, buffer_bytes(&mail));
    client->reply.buffer.failed |= mail.failed;
    buffer_release(&mail);
}

void client_resume(struct client *client)
{
    if (client->waiter)
        blocking_resume(client);
    client_collect_mail(client);
}

bool client_must_authenticate(const struct client *client)
{
    return !client->is_authenticated && access_settings.has_password;
}

bool client_may_time_out(const struct client *client)
{
    return !client->is_waiting;
}

void client_set_resp3(struct client *client, bool is_resp3)
{
    client->uses_resp3 = client->reply.is_resp3 = is_resp3;
}

void client_set_label(struct client *client, enum client_label label, struct bytes text)
{
    char *copy = text.length ? memory_duplicate(text) : NULL;
    pthread_mutex_lock(&client->lock);
    memory_free(client->labels[label]);
    client->labels[label] = copy;
    pthread_mutex_unlock(&client->lock);
}

void client_send(struct client *client, struct bytes replies)
{
    pthread_mutex_lock(&client->lock);
    buffer_append(&client->mail, replies);
    bool had_mail = atomic_exchange(&client->has_mail, true);
    pthread_mutex_unlock(&client->lock);
    if (!had_mail)
        client->wake(client);
}

void client_kill(struct client *client)
{
    client->is_killed = true;
    client->wake(client);
}

void clients_each(void (*visit)(void *context, struct client *), void *context)
{
    pthread_mutex_lock(&clients.lock);
    struct client *client;
    TAILQ_FOREACH (client, &clients.list, link)
        visit(context, client);
    pthread_mutex_unlock(&clients.lock);
}

size_t clients_count(void)
{
    return clients.count;
}
