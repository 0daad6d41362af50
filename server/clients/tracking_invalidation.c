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

static void encode_broken_redirect(struct reply *reply, const void *redirect)
{
    reply_push(reply, 2);
    reply_text(reply, "tracking-redir-broken");
    reply_count(reply, *(const uint64_t *)redirect);
}

struct route {
    struct delivery *delivery; /* NULL to send it at once */
    struct push *push;
    uint32_t exempt;
    uint64_t redirect;
};

static void deliver(void *context, struct client *client)
{
    const struct route *route = context;
    if (route->delivery)
        delivery_push(route->delivery, client, route->push);
    else
        outbox_push(client, route->push);
}

static void deliver_or_redirect(void *context, struct client *client)
{
    struct route *route = context;
    if (!client_is(client, CLIENT_TRACKS) || client_is(client, route->exempt))
        return;
    route->redirect = client->redirect;
    if (!route->redirect && client->uses_resp3)
        deliver(route, client);
}

static void report_broken_redirect(void *context, struct client *client)
{
    struct route *route = context;
    struct push push = {.encode = encode_broken_redirect, .content = &route->redirect};
    client->redirect_is_broken = true;
    if (client->uses_resp3)
        deliver(&(struct route){route->delivery, .push = &push}, client);
    push_release(&push);
}

static void follow(struct route route, uint64_t id)
{
    clients_visit(id, deliver_or_redirect, &route);
    if (route.redirect && !clients_visit_present(route.redirect, deliver, &route))
        clients_visit(id, report_broken_redirect, &route);
}

void invalidation_broadcast(uint64_t id, struct push *push, struct delivery *delivery)
{
    follow((struct route){delivery, .push = push}, id);
}

/* With NULL for `key`, everything is to be dropped. */
static void route_unless(uint32_t exempt, uint64_t id, const struct bytes *key,
                         struct delivery *delivery)
{
    struct invalidation invalidation = {key, 1};
    struct push push = invalidation_push(&invalidation);
    follow((struct route){delivery, &push, .exempt = exempt}, id);
    push_release(&push);
}

static void route_change(const struct announcement *change, struct delivery *delivery)
{
    route_unless(CLIENT_BCAST, change->number, &change->subject, delivery);
}

static void route_own_change(const struct announcement *change, struct delivery *delivery)
{
    route_unless(CLIENT_BCAST | CLIENT_NOLOOP, change->number, &change->subject, delivery);
}

static void route_flush(const struct announcement *flush, struct delivery *delivery)
{
    route_unless(0, flush->number, NULL, delivery);
}

struct announcement invalidation_of_key(uint64_t id, struct bytes name, bool is_own_change)
{
    return (struct announcement){is_own_change ? route_own_change : route_change, name,
                                 .number = id};
}

struct announcement invalidation_of_everything(uint64_t id)
{
    return (struct announcement){route_flush, .number = id};
}
