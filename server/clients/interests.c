#include "server/clients/interests.h"

static struct interest_stripe *lock_stripe(struct interests *interests, unsigned index)
{
    struct interest_stripe *stripe = &interests->stripes[index];
    seqlock_acquire(&stripe->lock);
    return stripe;
}

void interests_add(struct interests *interests, struct interest *interest, struct client *client,
                   const struct key *key)
{
    struct interest_stripe *stripe = lock_stripe(interests, hash_stripe(key->hash));
    bool is_new;
    struct dict_entry *entry =
        dict_put(&stripe->queues, key->name, sizeof(struct interest_queue), &is_new);
    struct interest_queue *queue = dict_payload(entry);
    if (is_new)
        TAILQ_INIT(queue);
    interest->client = client;
    interest->key = (struct key){dict_key(entry), key->hash, key->db};
    TAILQ_INSERT_TAIL(queue, interest, link);
    RELAXED_ADD(stripe->count, 1);
    interests->count++;
    seqlock_release(&stripe->lock);
}

void interests_remove(struct interests *interests, struct interest *interest)
{
    struct interest_stripe *stripe = lock_stripe(interests, hash_stripe(interest->key.hash));
    struct interest_queue *queue = dict_payload(dict_find(&stripe->queues, interest->key.name));
    TAILQ_REMOVE(queue, interest, link);
    if (TAILQ_EMPTY(queue))
        dict_remove(&stripe->queues, interest->key.name);
    RELAXED_STORE(stripe->count, RELAXED_LOAD(stripe->count) - 1);
    interests->count--;
    seqlock_release(&stripe->lock);
}

static void visit_queue(const struct dict_entry *entry, unsigned db, interest_visitor *visit,
                        void *context)
{
    struct interest *interest;
    TAILQ_FOREACH (interest, (struct interest_queue *)dict_payload(entry), link)
        if (interest->key.db == db && !visit(context, interest))
            return;
}

void interests_in_key(struct interests *interests, const struct key *key, interest_visitor *visit,
                      void *context)
{
    struct interest_stripe *stripe = lock_stripe(interests, hash_stripe(key->hash));
    const struct dict_entry *entry = dict_find(&stripe->queues, key->name);
    if (entry)
        visit_queue(entry, key->db, visit, context);
    seqlock_release(&stripe->lock);
}

void interests_in_database(struct interests *interests, unsigned db, interest_visitor *visit,
                           void *context)
{
    for (unsigned index = 0; index < STRIPE_COUNT; index++) {
        if (RELAXED_LOAD(interests->stripes[index].count) == 0)
            continue;
        struct interest_stripe *stripe = lock_stripe(interests, index);
        struct dict_iterator iterator = {0};
        for (const struct dict_entry *entry; (entry = dict_next(&stripe->queues, &iterator));)
            visit_queue(entry, db, visit, context);
        seqlock_release(&stripe->lock);
    }
}
