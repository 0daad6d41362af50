#include "server/clients/tracking.h"

#include "server/base/memory.h"
#include "server/clients/backlog.h"
#include "server/clients/tracking_broadcast.h"
#include "server/clients/tracking_invalidation.h"
#include "server/config/client_settings.h"
#include "server/store/budget.h"
#include "server/store/suspension.h"

enum {
    /* The table may take that share of maxmemory. If nothing can be evicted, only the second. */
    LARGEST_SHARE = 4,
    SURE_SHARE = 32,
    SURE_BYTES = 128 * 1024,

    /* A read drops at least what it added. Upkeep sees to a lowered limit. */
    DROPS_PER_READ = 4,
    SMALLEST_ENTRY_BYTES = 32,
    DROPS_PER_SLICE = 256
};

_Alignas(64) _Atomic size_t tracking_client_count;

/* So that nobody begins to track while the last to stop is clearing the table. */
static pthread_mutex_t count_lock = PTHREAD_MUTEX_INITIALIZER;

void tracking_start(struct client *client, uint32_t options, uint64_t redirect)
{
    unit_catch_up(client);
    pthread_mutex_lock(&count_lock);
    tracking_client_count += !client_is(client, CLIENT_TRACKS);
    pthread_mutex_unlock(&count_lock);
    client->redirect = redirect;
    client->redirect_is_broken = false;
    client_set_mode(client, TRACKING_OPTIONS & ~options, false);
    client_set_mode(client, CLIENT_TRACKS | options, true);
}

void tracking_stop(struct client *client)
{
    if (!client_is(client, CLIENT_TRACKS))
        return;
    unit_catch_up(client);
    broadcast_remove_prefixes(client);
    client_set_mode(client, CLIENT_TRACKS | TRACKING_OPTIONS | CLIENT_CACHING, false);
    client->redirect_is_broken = false;
    pthread_mutex_lock(&count_lock);
    if (--tracking_client_count == 0 && readers_memory() > SURE_BYTES)
        readers_clear();
    pthread_mutex_unlock(&count_lock);
}

int64_t tracking_redirect(const struct client *client)
{
    return client_is(client, CLIENT_TRACKS) ? (int64_t)client->redirect : -1;
}

bool tracking_wants_reads(const struct client *client)
{
    uint32_t unwanted = client_is(client, CLIENT_CACHING) ? CLIENT_OPTOUT : CLIENT_OPTIN;
    return client_is(client, CLIENT_TRACKS) && !client_is(client, CLIENT_BCAST | unwanted);
}

static bool is_over_share(size_t share)
{
    return readers_memory() > SURE_BYTES && readers_memory() > budget_byte_limit() / share;
}

static bool is_too_large(void)
{
    size_t most_keys = (size_t)RELAXED_LOAD(client_settings.tracking_table_max_keys);
    return (most_keys && readers_key_count > most_keys) || is_over_share(LARGEST_SHARE);
}

static void trim(size_t most)
{
    while (most-- > 0 && is_too_large() && readers_drop_one())
        continue;
}

void tracking_note_read(const struct client *client, const struct key *key)
{
    readers_add(key, client->id);
    trim(DROPS_PER_READ + key->name.length / SMALLEST_ENTRY_BYTES);
}

bool tracking_give_way(void)
{
    return is_over_share(SURE_SHARE) && readers_drop_one();
}

void tracking_key_changed(const struct key *key, const struct client *writer)
{
    uint64_t writer_id = writer ? writer->id : 0;
    broadcast_note_change(key, writer_id);
    if (readers_key_count)
        readers_invalidate(key, writer_id);
}

struct id_list {
    uint64_t *ids;
    size_t count, capacity;
};

static void list_if_tracking(void *context, struct client *client)
{
    struct id_list *list = context;
    if (!client_is(client, CLIENT_TRACKS))
        return;
    if (list->count == list->capacity) {
        list->capacity = list->capacity * 2 + 1;
        list->ids = memory_resize(list->ids, list->capacity * sizeof *list->ids);
    }
    list->ids[list->count++] = client->id;
}

void tracking_everything_changed(void)
{
    struct id_list list = {0};
    clients_each(list_if_tracking, &list);
    for (size_t i = 0; i < list.count; i++) {
        struct announcement invalidation = invalidation_of_everything(list.ids[i]);
        announce_in_turn(&invalidation);
    }
    memory_free(list.ids);
    readers_clear();
}

bool tracking_upkeep(void)
{
    /* Threads that trimmed side by side would each drop the last key too many. */
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    if (LIKELY(!is_too_large()) || store_upkeep_is_held_back() || pthread_mutex_trylock(&lock) != 0)
        return false;
    backlog_note_removal();
    trim(DROPS_PER_SLICE);
    pthread_mutex_unlock(&lock);
    budget_publish();
    return is_too_large();
}
