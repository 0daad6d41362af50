/*
 * What clients are told unasked: messages, keyspace notifications, invalidations and MONITOR lines.
 * One lock orders them all, so that everyone hears them in the same order.
 *
 * Those of an atomic unit (a command, a transaction or a script) are held until it has made its
 * last change. They then go out together, to whoever listens by then, before its keys are unlocked.
 */
#pragma once

#include "server/clients/outbox.h"
#include "server/store/key.h"

struct delivery;

struct announcement {
    /* Calls delivery_push() for each client that it is for. Runs under the lock, perhaps twice. */
    void (*route)(const struct announcement *announcement, struct delivery *delivery);
    /* These mean what `route` takes them to. */
    struct bytes subject, text;
    uint64_t number;
};

void delivery_push(struct delivery *delivery, struct client *client, struct push *push);

/* Holds it if this thread is in a unit. Returns how many it is for, unless the unit does not roam.
 */
size_t announce_in_turn(const struct announcement *announcement);
/* For what is no part of the unit that this thread may be in. */
size_t announce_now(const struct announcement *announcement);
/* For what happens to a key: held if the unit has that key locked. */
void announce_of_key(const struct key *key, const struct announcement *announcement);

/* Guards whatever a `route` reads. */
void announcements_lock(void);
void announcements_unlock(void);

/* Only the functions below use this. It is here so that a unit with no audience makes no call. */
extern _Thread_local struct unit {
    const struct client *client; /* NULL between units */
    struct buffer held;
    size_t caught_up; /* the client has had this much of it already */
    bool is_unheard;
} current_unit;

void unit_deliver_held(void);

/* For a thread that has just locked the client's keys. */
static inline void unit_begin(const struct client *client)
{
    current_unit.client = client;
    current_unit.is_unheard = false;
}

/* Sends what has been held. Call it only when a whole change has been made. */
static inline void unit_deliver(void)
{
    if (UNLIKELY(current_unit.held.data))
        unit_deliver_held();
}

static inline void unit_end(void)
{
    unit_deliver();
    current_unit.client = NULL;
}

/* A script that has overrun serves other clients, whose requests are no part of its unit. */
static inline const struct client *unit_client(void)
{
    return current_unit.client;
}

/* Call before a client changes what it listens to. It hears what its own unit has said so far. */
void unit_catch_up(const struct client *client);
/*
 * Passes on whether anyone is subscribed, except that the answer stays no until the unit ends.
 * Otherwise the first to subscribe could hear half of it.
 */
bool unit_has_audience(bool has_subscribers);
