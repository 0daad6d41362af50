/*
 * Swaps a string's item for a copy that differs in nothing that a client can see. Each call needs
 * the stripe, and returns the copy; or NULL, with nothing changed.
 */
#pragma once

#include "server/store/item.h"

/*
 * `slot` must be held. The copy is made only if its item would take at most `most_bytes`. Either
 * way `frame_length` tells how small the string came out, if it was tried.
 */
struct item *recode_compress(struct item *item, unsigned slot, size_t most_bytes,
                             size_t *frame_length);
struct item *recode_expand(struct item *item);
