#pragma once

#include "server/commands/core/call.h"

/*
 * Makes the string at least `length` long, for editing through item_writable_value(). `item` may be
 * NULL. Replies with an error and returns NULL if it would be too long.
 */
struct item *string_prepare_edit(const struct call *call, const struct key *key, struct item *item,
                                 size_t length);
