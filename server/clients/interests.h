/* Queues of clients that care about a key, whether or not it exists: watchers, or blocked clients.
 */
#pragma once

#include <sys/queue.h>

#include "server/store/key.h"
#include "server/store/seqlock.h"
#include "server/types/dict.h"

struct client;

struct interest {
    TAILQ_ENTRY(interest) link;
    struct client *client;
    struct key key; /* its name belongs to the queue */
};

/* Those who care about one name, in any database, the oldest first. */
TAILQ_HEAD(interest_queue, interest);

/*
 * Interests are added under the key's stripe, so whoever holds that sees them all. They have locks
 * of their own, so that a client can withdraw without waiting for a script to end.
 */
struct interests {
    _Atomic size_t count;
    struct interest_stripe {
        struct seqlock lock;
        _Atomic size_t count;
        struct dict queues;
    } stripes[STRIPE_COUNT];
};

void interests_add(struct interests *interests, struct interest *interest, struct client *client,
                   const struct key *key);
void interests_remove(struct interests *interests, struct interest *interest);

static inline bool interests_are_possible(const struct interests *interests, const struct key *key)
{
    return RELAXED_LOAD(interests->count) > 0 &&
           RELAXED_LOAD(interests->stripes[hash_stripe(key->hash)].count) > 0;
}

/* A visitor returns whether to go on. It runs under the lock, and must not add or remove. */
typedef bool interest_visitor(void *context, struct interest *interest);

void interests_in_key(struct interests *interests, const struct key *key, interest_visitor *visit,
                      void *context);
void interests_in_database(struct interests *interests, unsigned db, interest_visitor *visit,
                           void *context);
