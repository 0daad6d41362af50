/*
 * Expiry inside an object, as of a hash's fields (struct object_parts). A lookup or a sweep removes
 * a bounded number of the parts that are due, so the type must hide the rest. A key whose parts are
 * all due is gone. These calls need the key's stripe.
 */
#pragma once

#include "server/store/item.h"

enum {
    PARTS_EXPIRED_AT_ONCE = 256
};

/* These two are for an item whose alarm_of_parts() is before `now`. */
bool parts_are_all_due(const struct item *item, int64_t now);
/* Returns how many it removed, or 0 if that would be all and it has deleted the key instead. */
size_t parts_expire(struct item *item, uint64_t hash, int64_t now);

/* Call as a part gets a TTL, with the item's object, which may have moved to make room for it. */
void parts_prepare_for_ttl(struct item *item, struct object *object);
