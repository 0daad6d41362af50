/* A string as clients see it, however its item holds it. These calls take no lock. */
#pragma once

#include "server/store/item.h"

/* With no lock held, take the length or the value once: a writer may change them. */
static inline size_t item_string_length(const struct item *item)
{
    return item_payload(item).length;
}

/* Whether it was changed in part, which OBJECT ENCODING must tell. */
static inline bool item_string_is_edited(const struct item *item)
{
    return item->kind == ITEM_EDITED_STRING;
}

/* The value lasts until the command ends or changes the key. Returns false if memory ran out. */
__attribute__((warn_unused_result)) static inline bool item_string(const struct item *item,
                                                                   struct bytes *value)
{
    *value = item_payload(item);
    return true;
}
