#include "server/clients/tracking_invalidation.h"

#include "server/clients/client.h"

static void encode_invalidation(struct reply *reply, const void *content)
{
    const struct invalidation *invalidation = content;
    if (reply->is_resp3) {
        reply_push(reply, 2);
        reply_text(reply, "invalidate");
    } else {
        reply_push(reply, 3);
        reply_text(reply, "message");
        reply_text(reply, "__redis__:invalidate");
    }
    if (!invalidation->keys) {
        reply_null(reply);
        return;
    }
    reply_array(reply, invalidation->count);
    for (size_t i = 0; i < invalidation->count; i++)
        reply_bulk(reply, invalidation->keys[i]);
}

struct push invalidation_push(const struct invalidation *invalidation)
{
    return (struct push){.encode = encode_invalidation, .content = invalidation};
}

struct delivery {
    struct push *push;
    uint32_t exempt;
    uint64_t redirect;
};

static void deliver_or_redirect(void *context, struct client *client)
{
    struct delivery *delivery = context;
    if (!client_is(client, CLIENT_TRACKS) || client_is(client, delivery->exempt))
        return;
    delivery->redirect = client->redirect;
    if (!delivery->redirect && client->uses_resp3)
        outbox_push(client, delivery->push);
}

static void deliver(void *push, struct client *client)
{
    outbox_push(client, push);
}

static void encode_broken_redirect(struct reply *reply, const void *redirect)
{
    reply_push(reply, 2);
    reply_text(reply, "tracking-redir-broken");
    reply_count(reply, *(const uint64_t *)redirect);
}

static void report_broken_redirect(void *redirect, struct client *client)
{
    struct push push = {.encode = encode_broken_redirect, .content = redirect};
    client->redirect_is_broken = true;
    if (client->uses_resp3)
        outbox_push(client, &push);
    push_release(&push);
}

void invalidation_send(struct push *push, uint64_t id, uint32_t exempt)
{
    struct delivery delivery = {push, exempt, 0};
    clients_visit(id, deliver_or_redirect, &delivery);
    if (delivery.redirect && !clients_visit(delivery.redirect, deliver, push))
        clients_visit(id, report_broken_redirect, &delivery.redirect);
}
