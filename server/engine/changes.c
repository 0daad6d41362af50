#include "server/engine/changes.h"

#include "server/base/counters.h"
#include "server/clients/blocked.h"
#include "server/clients/notifications.h"
#include "server/clients/tracking.h"
#include "server/clients/watch.h"
#include "server/store/database.h"
#include "server/store/observer.h"

static bool has_audience(void)
{
    return (size_t)RELAXED_LOAD(client_settings.notify_keyspace_events) | tracking_interest();
}

static void observe_store(const struct key *key, enum key_event event)
{
    static const struct {
        enum keyspace_event_class class;
        const char *name;
    } events[] = {
        [KEY_ADDED] = {NOTIFY_NEW, "new"},
        [KEY_MISSED] = {NOTIFY_KEY_MISS, "keymiss"},
        [KEY_EXPIRED] = {NOTIFY_EXPIRED, "expired"},
        [KEY_EVICTED] = {NOTIFY_EVICTED, "evicted"},
    };
    bool has_left = event == KEY_EXPIRED || event == KEY_EVICTED;
    if (has_left)
        watch_key_changed(key);
    if (LIKELY(!has_audience()))
        return;
    if (has_left)
        tracking_key_changed(key, NULL);
    notifications_publish(key, events[event].class, events[event].name);
}

void changes_init(void)
{
    store_observer = observe_store;
}

void key_annotated(const struct call *call, const struct key *key, enum keyspace_event_class class,
                   const char *event)
{
    counter_add(COUNTER_CHANGES, 1);
    if (UNLIKELY(has_audience())) {
        tracking_key_changed(key, call->client);
        notifications_publish(key, class, event);
    }
}

void key_changed(const struct call *call, const struct key *key, enum keyspace_event_class class,
                 const char *event)
{
    key_annotated(call, key, class, event);
    watch_key_changed(key);
    blocked_key_changed(key);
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

void changes_flush_databases(unsigned first, unsigned count)
{
    tracking_everything_changed();
    for (unsigned db = first; db < first + count; db++) {
        size_t size = database_size(db);
        if (size == 0)
            continue;
        counter_add(COUNTER_CHANGES, (int64_t)size);
        watch_database_changing(db, db);
        database_flush(db);
        blocked_database_changed(db);
    }
}

void changes_swap_databases(unsigned db, unsigned other)
{
    counter_add(COUNTER_CHANGES, 1);
    database_lock_all();
    tracking_everything_changed();
    watch_database_changing(db, other);
    watch_database_changing(other, db);
    database_swap(db, other);
    blocked_database_changed(db);
    blocked_database_changed(other);
}
