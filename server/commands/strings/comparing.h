/* Conditions on a string's value, or on its digest. */
#pragma once

#include "server/commands/strings/options.h"

/*
 * Sets whether the item, a string or NULL, passes one of the COMPARISONS with the argument at
 * `index`. Replies with an error when it returns false.
 */
bool string_compare(const struct call *call, const struct item *item, enum string_option comparison,
                    size_t index, bool *passes);
