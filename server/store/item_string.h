/* A string as clients see it, however its item holds it. These calls take no lock. */
#pragma once

#include "protocol/reply.h"
#include "server/store/compressed.h"
#include "server/store/heat.h"

/* With no lock held, take the length or the value once: a writer may change them. */
static inline size_t item_string_length(const struct item *item)
{
    return UNLIKELY(item_is_compressed(item)) ? compressed_header(item).length
                                              : item_payload(item).length;
}

/* Whether it was changed in part, which OBJECT ENCODING must tell. */
static inline bool item_string_is_edited(const struct item *item)
{
    if (item_is_compressed(item))
        return compressed_header(item).is_edited;
    return item->kind == ITEM_EDITED_STRING;
}

/* One test for all that compression adds to a read. */
static inline bool item_string_is_simple(const struct item *item)
{
    return LIKELY(item_is_compressed(item) + RELAXED_LOAD(heat_is_measured) == 0);
}

bool item_string_slowly(const struct item *item, struct bytes *value);
bool item_string_reply_slowly(const struct item *item, struct reply *reply);

/* The value lasts until the command ends or changes the key. Returns false if memory ran out. */
__attribute__((warn_unused_result)) static inline bool item_string(const struct item *item,
                                                                   struct bytes *value)
{
    *value = item_payload(item);
    return item_string_is_simple(item) || item_string_slowly(item, value);
}

/* Replies with it, and keeps no copy. Returns false, with nothing written, if memory ran out. */
__attribute__((warn_unused_result)) static inline bool item_string_reply(const struct item *item,
                                                                         struct reply *reply)
{
    if (!item_string_is_simple(item))
        return item_string_reply_slowly(item, reply);
    reply_bulk(reply, item_payload(item));
    return true;
}

/*
 * Ends the life of all that item_string() has given this thread. That happens by itself between
 * commands, so only one that reads any number of strings need call it.
 */
void item_strings_release(void);
