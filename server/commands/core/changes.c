#include "server/commands/core/changes.h"

#include "server/base/counters.h"
#include "server/commands/core/blocking.h"
#include "server/commands/core/watch.h"
#include "server/store/database.h"
#include "server/store/observer.h"

static void observe_store(const struct key *key, enum key_event event)
{
    if (event == KEY_EXPIRED || event == KEY_EVICTED)
        watch_key_changed(key);
}

void changes_init(void)
{
    store_observer = observe_store;
}

void key_annotated(const struct call *call, const struct key *key, enum keyspace_event_class class,
                   const char *event)
{
    (void)call, (void)key, (void)class, (void)event;
    counter_add(COUNTER_CHANGES, 1);
}

void key_changed(const struct call *call, const struct key *key, enum keyspace_event_class class,
                 const char *event)
{
    key_annotated(call, key, class, event);
    watch_key_changed(key);
    blocking_key_changed(key);
}

void collection_changed(const struct call *call, const struct key *key, struct item *item,
                        bool is_empty, enum keyspace_event_class class, const char *event)
{
    store_object_changed(key, item);
    key_changed(call, key, class, event);
    if (is_empty)
        key_delete(call, key, item);
}

void key_delete(const struct call *call, const struct key *key, struct item *item)
{
    store_delete(key, item);
    key_changed(call, key, NOTIFY_GENERIC, "del");
}

void changes_flush_databases(unsigned first, unsigned count)
{
    for (unsigned db = first; db < first + count; db++) {
        size_t size = database_size(db);
        if (size == 0)
            continue;
        counter_add(COUNTER_CHANGES, (int64_t)size);
        watch_database_changing(db, db);
        database_flush(db);
        blocking_database_changed(db);
    }
}

void changes_swap_databases(unsigned db, unsigned other)
{
    counter_add(COUNTER_CHANGES, 1);
    database_lock_all();
    watch_database_changing(db, other);
    watch_database_changing(other, db);
    database_swap(db, other);
    blocking_database_changed(db);
    blocking_database_changed(other);
}
