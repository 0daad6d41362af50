#include "server/clients/outbox.h"

#include "server/clients/backlog.h"
#include "server/clients/limits.h"

void push_release(struct push *push)
{
    for (size_t i = 0; i < COUNT_OF(push->encodings); i++)
        buffer_release(&push->encodings[i].buffer);
}

static void unlock_and_wake(struct client *client)
{
    bool was_filled = atomic_exchange(&client->outbox_is_filled, true);
    pthread_mutex_unlock(&client->lock);
    if (!was_filled)
        client->wake(client);
}

void outbox_push(struct client *client, struct push *push)
{
    /* Under the lock, a change of protocol or mode falls wholly before this or wholly after. */
    pthread_mutex_lock(&client->lock);
    bool is_resp3 = client->uses_resp3;
    if (!is_resp3 && !push->is_plain && !client_is(client, CLIENT_SUBSCRIBED)) {
        pthread_mutex_unlock(&client->lock);
        return;
    }
    struct reply *encoding = &push->encodings[is_resp3];
    if (!encoding->buffer.data) {
        encoding->is_resp3 = is_resp3;
        push->encode(encoding, push->content);
    }
    struct bytes encoded = buffer_bytes(&encoding->buffer);
    if (limits_admit_output(client, client->output_bytes + client->outbox.length + encoded.length))
        buffer_append(&client->outbox, encoded);
    client->outbox.failed |= encoding->buffer.failed;
    RELAXED_STORE(client->outbox_bytes, client->outbox.length);
    backlog_review(client);
    unlock_and_wake(client);
}

void outbox_fail(struct client *client)
{
    pthread_mutex_lock(&client->lock);
    client->outbox.failed = true;
    unlock_and_wake(client);
}

void outbox_collect(struct client *client)
{
    if (LIKELY(!atomic_load_explicit(&client->outbox_is_filled, memory_order_acquire)))
        return;
    pthread_mutex_lock(&client->lock);
    /* A reply is on its way from another thread, and what has happened since must follow it. */
    if (UNLIKELY(client->wait_state > WAITING)) {
        pthread_mutex_unlock(&client->lock);
        return;
    }
    struct buffer outbox = client->outbox;
    client->outbox = (struct buffer){0};
    client->outbox_is_filled = false;
    RELAXED_STORE(client->outbox_bytes, 0);
    pthread_mutex_unlock(&client->lock);

    client->earlier_outbox_length = 0;
    if (!client->closes_after_reply) {
        buffer_append(&client->reply.buffer, buffer_bytes(&outbox));
        client->reply.buffer.failed |= outbox.failed;
        /* Until the turn ends, these bytes would otherwise count nowhere. */
        RELAXED_ADD(client->output_bytes, outbox.length);
    }
    buffer_release(&outbox);
}

void outbox_put_first(struct client *client)
{
    pthread_mutex_lock(&client->lock);
    client->earlier_outbox_length = client->outbox.length;
    pthread_mutex_unlock(&client->lock);
}

bool outbox_end_wait(struct client *client, enum wait_state state)
{
    int expected = WAITING;
    pthread_mutex_lock(&client->lock);
    bool was_waiting = atomic_compare_exchange_strong(&client->wait_state, &expected, (int)state);
    if (was_waiting)
        client->outbox_before_wakeup = client->outbox.length;
    pthread_mutex_unlock(&client->lock);
    return was_waiting;
}

void outbox_put_first_until_wakeup(struct client *client)
{
    pthread_mutex_lock(&client->lock);
    client->earlier_outbox_length = client->outbox_before_wakeup;
    pthread_mutex_unlock(&client->lock);
}

void outbox_insert_earlier(struct client *client, size_t mark)
{
    struct buffer *replies = &client->reply.buffer;
    size_t length = client->earlier_outbox_length;
    if (length == 0 || !buffer_reserve(replies, length))
        return;
    memmove(replies->data + mark + length, replies->data + mark, replies->length - mark);
    replies->length += length;
    client->earlier_outbox_length = 0;

    pthread_mutex_lock(&client->lock);
    memcpy(replies->data + mark, client->outbox.data, length);
    buffer_discard(&client->outbox, length);
    pthread_mutex_unlock(&client->lock);
}
