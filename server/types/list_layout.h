/* What a list and its nodes both work on. */
#pragma once

#include "server/store/object.h"

struct list {
    struct object object;
    size_t count;
    struct list_node *head, *tail;
    struct list_node *bookmark; /* where defragmentation goes on; an index would need a search */
};
