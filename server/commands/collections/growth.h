/* Refusing a command, with nothing changed, that there is no memory for. See store/headroom.h. */
#pragma once

#include "server/engine/call.h"
#include "server/types/collection.h"

/* These two reply with an error when they return false. */

/* For storing each of the call's arguments, and `extra` bytes. */
bool call_may_grow(const struct call *call, size_t extra);
/* find_object(), for a command that adds its arguments to a hash, set, sorted set or list. */
bool find_object_to_grow(const struct call *call, const struct key *key,
                         const struct object_type *type, struct item **item);

/* The most that its elements would take in a collection of any type. NULL takes nothing. */
size_t collection_copy_size(const struct collection *collection);
