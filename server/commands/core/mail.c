#include "server/commands/core/mail.h"

#include "server/commands/connection/limits.h"
#include "server/commands/core/client.h"

void push_release(struct push *push)
{
    for (size_t i = 0; i < COUNT_OF(push->encodings); i++)
        buffer_release(&push->encodings[i].buffer);
}

static void append_and_unlock(struct client *client, struct bytes replies, bool is_incomplete)
{
    if (limits_admit_output(client, client->output_bytes + client->mail.length + replies.length))
        buffer_append(&client->mail, replies);
    client->mail.failed |= is_incomplete;
    RELAXED_STORE(client->mail_bytes, client->mail.length);
    bool had_mail = atomic_exchange(&client->has_mail, true);
    pthread_mutex_unlock(&client->lock);
    if (!had_mail)
        client->wake(client);
}

void client_send(struct client *client, struct bytes replies)
{
    pthread_mutex_lock(&client->lock);
    append_and_unlock(client, replies, false);
}

void client_push(struct client *client, struct push *push)
{
    /* Under the lock, a change of protocol or mode falls wholly before this or wholly after. */
    pthread_mutex_lock(&client->lock);
    bool is_resp3 = client->uses_resp3;
    if (!is_resp3 && !client_is(client, CLIENT_SUBSCRIBED)) {
        pthread_mutex_unlock(&client->lock);
        return;
    }
    struct reply *encoding = &push->encodings[is_resp3];
    if (!encoding->buffer.data) {
        encoding->is_resp3 = is_resp3;
        push->encode(encoding, push->content);
    }
    append_and_unlock(client, buffer_bytes(&encoding->buffer), encoding->buffer.failed);
}

void client_collect_mail(struct client *client)
{
    if (LIKELY(!atomic_load_explicit(&client->has_mail, memory_order_acquire)))
        return;
    pthread_mutex_lock(&client->lock);
    struct buffer mail = client->mail;
    client->mail = (struct buffer){0};
    client->has_mail = false;
    RELAXED_STORE(client->mail_bytes, 0);
    pthread_mutex_unlock(&client->lock);

    client->earlier_mail_length = 0;
    buffer_append(&client->reply.buffer, buffer_bytes(&mail));
    client->reply.buffer.failed |= mail.failed;
    buffer_release(&mail);
}

void client_put_mail_first(struct client *client)
{
    pthread_mutex_lock(&client->lock);
    client->earlier_mail_length = client->mail.length;
    pthread_mutex_unlock(&client->lock);
}

void client_insert_earlier_mail(struct client *client, size_t mark)
{
    struct buffer *replies = &client->reply.buffer;
    size_t length = client->earlier_mail_length;
    if (length == 0 || !buffer_reserve(replies, length))
        return;
    memmove(replies->data + mark + length, replies->data + mark, replies->length - mark);
    replies->length += length;
    client->earlier_mail_length = 0;

    pthread_mutex_lock(&client->lock);
    memcpy(replies->data + mark, client->mail.data, length);
    buffer_discard(&client->mail, length);
    pthread_mutex_unlock(&client->lock);
}
