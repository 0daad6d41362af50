/* What the list commands share. */
#pragma once

#include "server/engine/changes.h"
#include "server/types/list.h"

static inline struct list *list_of(const struct item *item)
{
    return (struct list *)item_object(item);
}

/* As find_object(). */
static inline bool find_list(const struct call *call, const struct key *key, enum access access,
                             struct item **item)
{
    return find_object(call, key, access, &list_type, item);
}

/* As collection_changed(). */
static inline void list_changed(const struct call *call, const struct key *key, struct item *item,
                                const char *event)
{
    collection_changed(call, key, item, list_of(item)->count == 0, NOTIFY_LIST, event);
}

static inline void reply_list_range(struct reply *reply, const struct list *list,
                                    struct range range, bool reverse)
{
    struct list_iterator iterator = list_iterate(list, range, reverse);
    reply_array(reply, range.count);
    for (struct bytes value; list_next(&iterator, &value);)
        reply_bulk(reply, value);
}

static inline void reply_list_element(struct reply *reply, const struct list *list, size_t index)
{
    char space[INTEGER_TEXT_SIZE];
    reply_bulk(reply, list_get(list, index, space));
}
