/*
 * Queues of clients that care about a key, whether or not it exists: watchers, or blocked clients.
 * A change walks only past those whom it concerns.
 */
#pragma once

#include <sys/queue.h>

#include "server/store/key.h"
#include "server/store/seqlock.h"
#include "server/types/dict.h"

struct client;

struct interest {
    TAILQ_ENTRY(interest) link;
    struct interest_queue *queue;
    struct client *client;
    struct key key; /* its name belongs to the queue */
    bool is_queued;
};

/*
 * Interests are added under the key's stripe, so whoever holds that sees them all. They have locks
 * of their own, so that a client can withdraw without waiting for a script to end.
 */
struct interests {
    _Atomic size_t count;                     /* of those that are queued */
    _Atomic size_t key_count, kindless_count; /* keys with any queue, and with one of kind NULL */
    struct interest_stripe {
        struct seqlock lock;
        _Atomic size_t count;
        struct dict names;
    } stripes[STRIPE_COUNT];
};

/* A key has a queue for each `kind`, which is any address or NULL. The oldest comes first. */
void interests_add(struct interests *interests, struct interest *interest, struct client *client,
                   const struct key *key, const void *kind);
void interests_remove(struct interests *interests, struct interest *interest);
/* The memory behind an interest in a name that nobody else cares about. */
size_t interests_cost(struct bytes name);

static inline bool interests_are_possible(const struct interests *interests, const struct key *key)
{
    return RELAXED_LOAD(interests->count) > 0 &&
           RELAXED_LOAD(interests->stripes[hash_stripe(key->hash)].count) > 0;
}

/* A visitor returns whether to go on. It runs under the lock, and must not add or remove. */
typedef bool interest_visitor(void *context, struct interest *interest);

void interests_in_key(struct interests *interests, const struct key *key, const void *kind,
                      interest_visitor *visit, void *context);
void interests_in_database(struct interests *interests, unsigned db, interest_visitor *visit,
                           void *context);
/* For its visitor: the interest is not visited again. Its client must still remove it. */
void interests_dequeue(struct interests *interests, struct interest *interest);
