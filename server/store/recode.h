/* Swaps a string's item for a copy that differs in nothing that a client can see. */
#pragma once

#include "server/store/key_note.h"
#include "server/store/stripes.h"

/*
 * Locks the key's stripe, and returns its item. Or returns NULL, with nothing locked, if it is no
 * longer a string or the stripe is not free. Needs a read section.
 */
struct item *recode_lock(struct key_note key, enum lock_result *locked);
void recode_unlock(struct key_note key, enum lock_result locked);

/* These need the stripe. They return the copy; or NULL, with nothing changed. */

/*
 * `slot` must be held. The copy is made only if its item would take at most `most_bytes`. Either
 * way `frame_length` tells how small the string came out, if it was tried.
 */
struct item *recode_compress(struct item *item, unsigned slot, size_t most_bytes,
                             size_t *frame_length);
struct item *recode_expand(struct item *item);
