/* Every change to a key is announced here, and from here reaches whoever must know of it. */
#pragma once

#include "server/config/client_settings.h"
#include "server/engine/call.h"
#include "server/replication/stream/propagation.h"

void changes_init(void);

/* Call after the change, with the event's name as keyspace notifications give it. */
void key_changed(const struct call *call, const struct key *key, enum keyspace_event_class class,
                 const char *event);

/* For a change that WATCH and waiting clients ignore, as to a stream's consumer groups. */
void key_annotated(const struct call *call, const struct key *key, enum keyspace_event_class class,
                   const char *event);

/* key_annotated() for a stream that has lost a consumer group, whose waiting readers must hear. */
void key_lost_group(const struct call *call, const struct key *key);

/*
 * key_changed() for a collection. It also counts the object's memory or, if the collection is now
 * empty, deletes the key. The item must not be used afterwards in that case.
 */
void collection_changed(const struct call *call, const struct key *key, struct item *item,
                        bool is_empty, enum keyspace_event_class class, const char *event);

/* Call first when a whole key has taken the place of another, which makes it a new one. */
void key_displaced(const struct key *key);

/* Deletes the key, with a "del" event. */
void key_delete(const struct call *call, const struct key *key, struct item *item);

/* The same, for a command that replicas are then not sent. */
void key_delete_as_del(const struct call *call, const struct key *key, struct item *item);

/* These do the change too, and need a roaming transaction. */
void changes_flush_databases(unsigned first, unsigned count);
void changes_swap_databases(unsigned db, unsigned other);
/* Call after a snapshot was loaded into the first `count`: after a flush, or else merged. */
void changes_databases_loaded(unsigned count, bool was_merged);
