#include "server/clients/interests.h"

#include "server/base/memory.h"
#include "server/clients/cost.h"

struct interest_queue {
    LIST_ENTRY(interest_queue) link;
    TAILQ_HEAD(, interest) queued;
    size_t users; /* those that have been dequeued included */
    const void *kind;
    unsigned db;
};

/* The payload of a name. */
LIST_HEAD(queue_list, interest_queue);

static struct interest_stripe *lock_stripe(struct interests *interests, unsigned index)
{
    struct interest_stripe *stripe = &interests->stripes[index];
    seqlock_acquire(&stripe->lock);
    return stripe;
}

static struct queue_list *queues_of(const struct dict_entry *entry)
{
    return dict_payload(entry);
}

static struct interest_queue *find_queue(const struct dict_entry *entry, unsigned db,
                                         const void *kind)
{
    struct interest_queue *queue;
    LIST_FOREACH (queue, queues_of(entry), link)
        if (queue->db == db && queue->kind == kind)
            break;
    return queue;
}

/* For a queue that is not in the list, as it comes or goes. */
static void count_queue(struct interests *interests, const struct dict_entry *entry,
                        const struct interest_queue *queue, int change)
{
    if (!queue->kind)
        interests->kindless_count += (size_t)change;
    const struct interest_queue *other;
    LIST_FOREACH (other, queues_of(entry), link)
        if (other->db == queue->db)
            return;
    interests->key_count += (size_t)change;
}

void interests_add(struct interests *interests, struct interest *interest, struct client *client,
                   const struct key *key, const void *kind)
{
    struct interest_stripe *stripe = lock_stripe(interests, hash_stripe(key->hash));
    struct dict_entry *entry = dict_put(&stripe->names, key->name, sizeof(struct queue_list), NULL);
    struct interest_queue *queue = find_queue(entry, key->db, kind);
    if (!queue) {
        queue = memory_alloc(sizeof *queue);
        *queue = (struct interest_queue){.kind = kind, .db = key->db};
        TAILQ_INIT(&queue->queued);
        count_queue(interests, entry, queue, +1);
        LIST_INSERT_HEAD(queues_of(entry), queue, link);
    }
    *interest = (struct interest){.queue = queue,
                                  .client = client,
                                  .key = {dict_key(entry), key->hash, key->db},
                                  .is_queued = true};
    TAILQ_INSERT_TAIL(&queue->queued, interest, link);
    queue->users++;
    RELAXED_ADD(stripe->count, 1);
    interests->count++;
    seqlock_release(&stripe->lock);
}

void interests_dequeue(struct interests *interests, struct interest *interest)
{
    struct interest_stripe *stripe = &interests->stripes[hash_stripe(interest->key.hash)];
    TAILQ_REMOVE(&interest->queue->queued, interest, link);
    interest->is_queued = false;
    RELAXED_STORE(stripe->count, RELAXED_LOAD(stripe->count) - 1);
    interests->count--;
}

void interests_remove(struct interests *interests, struct interest *interest)
{
    struct interest_stripe *stripe = lock_stripe(interests, hash_stripe(interest->key.hash));
    if (interest->is_queued)
        interests_dequeue(interests, interest);
    if (--interest->queue->users == 0) {
        const struct dict_entry *entry = dict_find(&stripe->names, interest->key.name);
        LIST_REMOVE(interest->queue, link);
        count_queue(interests, entry, interest->queue, -1);
        memory_free(interest->queue);
        if (LIST_EMPTY(queues_of(entry)))
            dict_remove(&stripe->names, interest->key.name);
    }
    seqlock_release(&stripe->lock);
}

size_t interests_cost(struct bytes name)
{
    return cost_in_dict(name, sizeof(struct queue_list)) +
           memory_size_class(sizeof(struct interest_queue));
}

static void visit_queue(const struct interest_queue *queue, interest_visitor *visit, void *context)
{
    for (struct interest *interest = TAILQ_FIRST(&queue->queued), *next; interest;
         interest = next) {
        next = TAILQ_NEXT(interest, link);
        if (!visit(context, interest))
            return;
    }
}

void interests_in_key(struct interests *interests, const struct key *key, const void *kind,
                      interest_visitor *visit, void *context)
{
    struct interest_stripe *stripe = lock_stripe(interests, hash_stripe(key->hash));
    const struct dict_entry *entry = dict_find(&stripe->names, key->name);
    const struct interest_queue *queue = entry ? find_queue(entry, key->db, kind) : NULL;
    if (queue)
        visit_queue(queue, visit, context);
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
        for (const struct dict_entry *entry; (entry = dict_next(&stripe->names, &iterator));) {
            const struct interest_queue *queue;
            LIST_FOREACH (queue, queues_of(entry), link)
                if (queue->db == db)
                    visit_queue(queue, visit, context);
        }
        seqlock_release(&stripe->lock);
    }
}
