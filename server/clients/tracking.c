#include "server/clients/tracking.h"

#include "server/base/memory.h"
#include "server/clients/tracking_broadcast.h"
#include "server/clients/tracking_invalidation.h"

enum {
    /* A request trims what it added and this much more. Upkeep sees to a lowered limit. */
    EXTRA_TRIMS = 16,
    TRIMS_PER_UPKEEP = 10000
};

_Alignas(64) _Atomic size_t tracking_client_count;

static _Thread_local size_t reads_in_request;

void tracking_start(struct client *client, uint32_t options, uint64_t redirect)
{
    if (!client_is(client, CLIENT_TRACKS))
        tracking_client_count++;
    client->redirect = redirect;
    client->redirect_is_broken = false;
    client_set_mode(client, TRACKING_OPTIONS & ~options, false);
    client_set_mode(client, CLIENT_TRACKS | options, true);
}

void tracking_stop(struct client *client)
{
    if (!client_is(client, CLIENT_TRACKS))
        return;
    broadcast_remove_prefixes(client);
    client_set_mode(client, CLIENT_TRACKS | TRACKING_OPTIONS | CLIENT_CACHING, false);
    client->redirect_is_broken = false;
    tracking_client_count--;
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

void tracking_note_read(const struct client *client, const struct key *key)
{
    readers_add(key, client->id);
    reads_in_request++;
}

void tracking_end_request(void)
{
    readers_trim(reads_in_request + EXTRA_TRIMS);
    reads_in_request = 0;
}

void tracking_key_changed(const struct key *key, const struct client *writer)
{
    uint64_t writer_id = writer ? writer->id : 0;
    broadcast_note_change(key->name, writer_id);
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
    struct invalidation everything = {0};
    struct push push = invalidation_push(&everything);
    clients_each(list_if_tracking, &list);
    for (size_t i = 0; i < list.count; i++)
        invalidation_send(&push, list.ids[i], 0);
    push_release(&push);
    memory_free(list.ids);
    readers_clear();
}

void tracking_upkeep(void)
{
    readers_trim(TRIMS_PER_UPKEEP);
}
