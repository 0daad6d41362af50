/*
 * Keys and their values. Every call here belongs inside a transaction (txn.h) that covers the key.
 * An item stays valid until the transaction ends, or a call here replaces or deletes it.
 */
#pragma once

#include "server/store/item_string.h"
#include "server/store/key.h"

/* Returns NULL if the key is absent or has expired. The only call for an optimistic transaction. */
struct item *store_find(const struct key *key, enum access access);

/*
 * In these, `old` is what store_find() gave for the key. They return the key's item; or NULL, with
 * nothing changed, if the value could never fit or memory ran out.
 */
struct item *store_set_string(const struct key *key, struct item *old, struct bytes value,
                              int64_t expires_at);
/* For editing through item_writable_value(). Keeps the TTL and the bytes, and pads with zeros. */
struct item *store_resize_string(const struct key *key, struct item *old, size_t length);
/* Gives `to` the value and TTL of `item`. */
struct item *store_copy(struct item *item, const struct key *to, struct item *old);
struct item *store_move(const struct key *from, struct item *item, const struct key *to,
                        struct item *old);

/* Takes the object over, and never fails. */
struct item *store_set_object(const struct key *key, struct item *old, struct object *object,
                              int64_t expires_at);
/* Call after changing the item's object, so that its memory is counted. */
void store_object_changed(const struct key *key, struct item *item);

void store_set_expiry(const struct key *key, struct item *item, int64_t expires_at);
void store_delete(const struct key *key, struct item *item);
/* Removes the expired key that a replica hides: if that is its deadline, or for NEVER_EXPIRES any.
 */
void store_expire_hidden(const struct key *key, int64_t expires_at);

int64_t store_idle_seconds(const struct item *item);
void store_set_idle_seconds(struct item *item, int64_t seconds);
/* Meaningful only under an lfu policy. */
unsigned store_frequency(const struct item *item);
void store_set_frequency(struct item *item, unsigned frequency);
