/* For counting what a client has the server remember. */
#pragma once

#include "server/base/memory.h"
#include "server/types/dict.h"

/* An entry, and the bucket that comes with it. */
static inline size_t cost_in_dict(struct bytes key, size_t payload_size)
{
    return memory_size_class(sizeof(struct dict_entry) + payload_size + key.length) +
           sizeof(struct dict_entry *);
}
