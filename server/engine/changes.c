#include "server/engine/changes.h"

#include "server/base/counters.h"
#include "server/clients/backlog.h"
#include "server/clients/blocked.h"
#include "server/clients/notifications.h"
#include "server/clients/tracking.h"
#include "server/clients/watch.h"
#include "server/store/compressor.h"
#include "server/store/database.h"
#include "server/store/observer.h"

/* Who must know of a change. Keyspace notifications go by its class instead. */
enum audience {
    WATCHERS = 1 << 0,
    WAITERS = 1 << 1,
    TRACKERS = 1 << 2,
    EVERYONE = WATCHERS | WAITERS | TRACKERS
};

struct change {
    const struct key *key; /* NULL if `db` is about to get the keys of `source`, or be emptied */
    unsigned db, source;
    const struct client *writer; /* NULL for expiry and eviction */
    unsigned audience;
    size_t count; /* towards the next snapshot */
    enum keyspace_event_class class;
    const char *event;
};

/* Every change passes here. Inlined, it leaves each caller only the tests that it needs. */
__attribute__((always_inline)) static inline void announce(struct change change)
{
    const struct key *key = change.key;
    if (change.count)
        counter_add(COUNTER_CHANGES, (int64_t)change.count);
    if (change.audience & WATCHERS)
        key ? watch_key_changed(key) : watch_database_changing(change.db, change.source);
    if (change.audience & WAITERS)
        key ? blocked_key_changed(key) : blocked_database_changed(change.db);
    if (change.audience & TRACKERS && UNLIKELY(tracking_interest()))
        key ? tracking_key_changed(key, change.writer) : tracking_everything_changed();
    if (UNLIKELY(RELAXED_LOAD(client_settings.notify_keyspace_events) & (int)change.class))
        notifications_publish(key, change.event);
}

static void observe_store(const struct key *key, enum key_event event)
{
    static const struct {
        enum keyspace_event_class class;
        const char *name;
        unsigned audience;
    } events[] = {
        [KEY_ADDED] = {NOTIFY_NEW, "new", 0},
        [KEY_MISSED] = {NOTIFY_KEY_MISS, "keymiss", 0},
        [KEY_EXPIRED] = {NOTIFY_EXPIRED, "expired", WATCHERS | TRACKERS},
        [KEY_EVICTED] = {NOTIFY_EVICTED, "evicted", WATCHERS | TRACKERS},
        [KEY_PARTS_EXPIRED] = {NOTIFY_HASH, "hexpired", WATCHERS | TRACKERS},
        [KEY_EMPTIED] = {NOTIFY_GENERIC, "del", 0},
    };
    if (event == KEY_EXPIRED || event == KEY_EVICTED || event == KEY_PARTS_EXPIRED)
        backlog_note_removal();
    if (event == KEY_EXPIRED || event == KEY_EVICTED || event == KEY_EMPTIED)
        propagate_removal(key);
    announce((struct change){key, .audience = events[event].audience, .class = events[event].class,
                             .event = events[event].name});
}

void changes_init(void)
{
    store_observer = observe_store;
    store_parts_observer = propagate_fields_expiry;
}

void key_changed(const struct call *call, const struct key *key, enum keyspace_event_class class,
                 const char *event)
{
    announce((struct change){key, .writer = call->client, EVERYONE, 1, class, event});
}

void key_annotated(const struct call *call, const struct key *key, enum keyspace_event_class class,
                   const char *event)
{
    announce((struct change){key, .writer = call->client, TRACKERS, 1, class, event});
}

void key_lost_group(const struct call *call, const struct key *key)
{
    announce((struct change){key, .writer = call->client, TRACKERS | WAITERS, 1, NOTIFY_STREAM,
                             "xgroup-destroy"});
}

void collection_changed(const struct call *call, const struct key *key, struct item *item,
                        bool is_empty, enum keyspace_event_class class, const char *event)
{
    store_object_changed(key, item);
    key_changed(call, key, class, event);
    if (is_empty)
        key_delete(call, key, item);
}

void key_displaced(const struct key *key)
{
    observe_store(key, KEY_ADDED);
}

void key_delete(const struct call *call, const struct key *key, struct item *item)
{
    store_delete(key, item);
    key_changed(call, key, NOTIFY_GENERIC, "del");
}

void key_delete_as_del(const struct call *call, const struct key *key, struct item *item)
{
    key_delete(call, key, item);
    propagate_value(key, NULL);
}

/* Tracking knows no databases, so trackers are told once for all of them. */
void changes_flush_databases(unsigned first, unsigned count)
{
    database_lock_all();
    announce((struct change){.audience = TRACKERS});
    for (unsigned db = first; db < first + count; db++) {
        size_t size = database_size(db);
        if (size == 0)
            continue;
        announce((struct change){.db = db, db, .audience = WATCHERS | WAITERS, size});
        database_flush(db);
    }
    compressor_note_flush();
}

void changes_swap_databases(unsigned db, unsigned other)
{
    database_lock_all();
    announce((struct change){.db = db, other, .audience = EVERYONE, 1});
    announce((struct change){.db = other, db, .audience = WATCHERS | WAITERS});
    database_swap(db, other);
}

void changes_databases_loaded(unsigned count, bool was_merged)
{
    database_lock_all();
    if (was_merged)
        announce((struct change){.audience = TRACKERS});
    for (unsigned db = 0; db < count; db++)
        announce((struct change){.db = db, db, .audience = WATCHERS | WAITERS});
}
