#include "server/clients/announcements.h"

#include "server/clients/limits.h"
#include "server/store/stripes.h"

enum {
    /* The least that the protocol adds to an announcement's text. */
    FRAMING_BYTES = 28,
    /* What a script may have in store for a client that has no output limit. */
    MOST_HELD_BYTES = 128 * 1024 * 1024
};

enum purpose {
    TO_EVERYONE,
    TO_UNIT_CLIENT,
    TO_OTHERS,
    TO_WEIGH, /* against each one's output limit, without sending it */
    TO_FAIL   /* there was no memory to hold it */
};

struct delivery {
    enum purpose purpose;
    size_t size, count;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
/* Changes when a roaming unit delivers, which makes every client's `held` out of date. */
static uint64_t roaming_unit = 1;

_Thread_local struct unit current_unit;

void announcements_lock(void)
{
    pthread_mutex_lock(&lock);
}

void announcements_unlock(void)
{
    pthread_mutex_unlock(&lock);
}

static void weigh(struct client *client, size_t size)
{
    if (client->held.unit != roaming_unit) {
        client->held.unit = roaming_unit;
        client->held.bytes = 0;
    }
    client->held.bytes += size;
    if (client->held.bytes > MOST_HELD_BYTES && !limits_output_ceiling(client))
        limits_close_for_output(client, "a script has too much in store for it");
    else
        limits_admit_output(client,
                            client->output_bytes + client->outbox_bytes + client->held.bytes);
}

/* A departed client stays on the lists until its own thread closes it, but receives nothing. */
void delivery_push(struct delivery *delivery, struct client *client, struct push *push)
{
    if (client_has_departed(client))
        return;
    delivery->count++;
    enum purpose purpose = delivery->purpose;
    if (purpose == TO_WEIGH)
        weigh(client, delivery->size);
    else if (purpose == TO_FAIL)
        outbox_fail(client);
    else if (purpose == TO_EVERYONE || (purpose == TO_UNIT_CLIENT) == (client == unit_client()))
        outbox_push(client, push);
}

static size_t route_locked(const struct announcement *announcement, enum purpose purpose)
{
    struct delivery delivery = {
        purpose, FRAMING_BYTES + announcement->subject.length + announcement->text.length, 0};
    announcement->route(announcement, &delivery);
    return delivery.count;
}

static size_t route(const struct announcement *announcement, enum purpose purpose)
{
    announcements_lock();
    size_t count = route_locked(announcement, purpose);
    announcements_unlock();
    return count;
}

size_t announce_now(const struct announcement *announcement)
{
    return route(announcement, TO_EVERYONE);
}

/* What is held is a run of announcements, each followed by its subject and its text. */
static void hold(const struct announcement *announcement)
{
    struct buffer *held = &current_unit.held;
    struct bytes header = {(const char *)announcement, sizeof *announcement};
    if (!buffer_reserve(held,
                        header.length + announcement->subject.length + announcement->text.length)) {
        route(announcement, TO_FAIL);
        return;
    }
    buffer_append(held, header);
    buffer_append(held, announcement->subject);
    buffer_append(held, announcement->text);
}

static void route_held_locked(size_t from, size_t to, enum purpose purpose)
{
    const char *next = current_unit.held.data + from, *end = current_unit.held.data + to;
    while (next < end) {
        struct announcement announcement;
        memcpy(&announcement, next, sizeof announcement);
        announcement.subject.data = next + sizeof announcement;
        announcement.text.data = announcement.subject.data + announcement.subject.length;
        next = announcement.text.data + announcement.text.length;
        route_locked(&announcement, purpose);
    }
}

/*
 * Only a unit that roams can go on without end, so only it is weighed. Subscribing roams too, so
 * meanwhile nobody can begin to listen, and what has no audience need not be kept.
 */
size_t announce_in_turn(const struct announcement *announcement)
{
    if (!unit_client())
        return announce_now(announcement);
    size_t count = stripes_are_roaming() ? route(announcement, TO_WEIGH) : 0;
    if (count > 0 || !stripes_are_roaming())
        hold(announcement);
    return count;
}

/* Making room removes keys whose stripes are let go at once. News of those cannot wait. */
void announce_of_key(const struct key *key, const struct announcement *announcement)
{
    if (stripe_is_held(hash_stripe(key->hash)))
        announce_in_turn(announcement);
    else
        announce_now(announcement);
}

void unit_deliver_held(void)
{
    announcements_lock();
    route_held_locked(0, current_unit.caught_up, TO_OTHERS);
    route_held_locked(current_unit.caught_up, current_unit.held.length, TO_EVERYONE);
    roaming_unit += stripes_are_roaming();
    announcements_unlock();
    buffer_release(&current_unit.held);
    current_unit.caught_up = 0;
}

void unit_catch_up(const struct client *client)
{
    if (client != unit_client())
        return;
    current_unit.is_unheard = false;
    if (current_unit.caught_up == current_unit.held.length)
        return;
    announcements_lock();
    route_held_locked(current_unit.caught_up, current_unit.held.length, TO_UNIT_CLIENT);
    announcements_unlock();
    current_unit.caught_up = current_unit.held.length;
}

bool unit_has_audience(bool has_subscribers)
{
    if (!unit_client())
        return has_subscribers;
    current_unit.is_unheard |= !has_subscribers;
    return !current_unit.is_unheard;
}
