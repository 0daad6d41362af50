#include "server/clients/key_holds.h"

#include "server/clients/server_modes.h"
#include "server/types/dict.h"

/* Two names with one hash would only make a client wait for nothing. */
struct identity {
    uint64_t hash, db;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct dict holds;   /* a count for each identity */
static struct dict waiting; /* the ids of clients */
/* So that writers of other keys seldom take the lock. */
static _Atomic unsigned holds_by_stripe[STRIPE_COUNT];

#define BYTES_OF_OBJECT(object) ((struct bytes){(const char *)&(object), sizeof(object)})

static void count_hold(const struct key *key, int change)
{
    struct identity identity = {key->hash, key->db};
    pthread_mutex_lock(&lock);
    int *count = dict_payload(dict_put(&holds, BYTES_OF_OBJECT(identity), sizeof *count, NULL));
    if ((*count += change) == 0)
        dict_remove(&holds, BYTES_OF_OBJECT(identity));
    holds_by_stripe[hash_stripe(key->hash)] += (unsigned)change;
    if (holds.count)
        server_modes |= SERVER_HOLDS_KEYS;
    else
        server_modes &= ~(uint32_t)SERVER_HOLDS_KEYS;
    pthread_mutex_unlock(&lock);
}

void key_hold(const struct key *key)
{
    count_hold(key, +1);
}

void key_release(const struct key *key)
{
    count_hold(key, -1);
}

void key_holds_wake_clients(void)
{
    pthread_mutex_lock(&lock);
    struct dict ids = waiting;
    waiting = (struct dict){0};
    pthread_mutex_unlock(&lock);

    struct dict_iterator iterator = {0};
    for (const struct dict_entry *entry; (entry = dict_next(&ids, &iterator));) {
        uint64_t id;
        memcpy(&id, dict_key(entry).data, sizeof id);
        client_wake_by_id(id);
    }
    dict_clear(&ids);
}

bool key_holds_back(const struct key *key, const struct client *client)
{
    if (!holds_by_stripe[hash_stripe(key->hash)])
        return false;
    struct identity identity = {key->hash, key->db};
    pthread_mutex_lock(&lock);
    bool is_held = dict_find(&holds, BYTES_OF_OBJECT(identity));
    if (is_held)
        dict_put(&waiting, BYTES_OF_OBJECT(client->id), 0, NULL);
    pthread_mutex_unlock(&lock);
    return is_held;
}
