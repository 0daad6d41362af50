/* The hash that a command works on, which argv[1] names. */
#pragma once

#include "server/commands/collections/lookup.h"
#include "server/types/hash.h"

struct target {
    struct key key;
    struct item *item; /* NULL while the key is absent */
};

static inline struct hash *target_hash(const struct target *target)
{
    return (struct hash *)item_collection(target->item);
}

/* These three reply with an error when they return false. An absent key is no failure. */
bool target_find(const struct call *call, enum access access, struct target *target);
bool target_find_to_grow(const struct call *call, struct target *target);
/* Whether there is memory for a deadline on each field that the call names. */
bool target_may_take_ttls(const struct call *call, const struct target *target);

/* `field` may be NULL. */
static inline bool target_has(const struct target *target, struct bytes name, struct element *field)
{
    return target->item && hash_find(target_hash(target), name, field);
}

/* Replies with the field's value or a null, and returns whether it is there. */
bool target_reply_value(const struct call *call, const struct target *target, struct bytes name);
/* Creates the hash if it is absent. Call it once nothing can fail. */
struct hash *target_ensure(struct target *target);
/* For a field that is there. It is removed if that time has come. The hash may move. */
void target_set_deadline(const struct target *target, struct bytes name, int64_t deadline);
/* Tells replicas of the field's TTL if it has one, or that it has gone. The last call does so too.
 */
void target_propagate_deadline(const struct target *target, struct bytes name);
/* Announces the change, and deletes the key if no field is left. */
void target_changed(const struct call *call, const struct target *target, const char *event);
