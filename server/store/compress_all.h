/* For tests: compresses every string as it is written, even if that makes it larger. */
#pragma once

#include "server/store/item.h"

/* Needs the stripe. Returns the key's item, which may be another. */
struct item *compress_all_note_write(struct item *item);
/* Between batches: compresses the strings that were edited, and trains now and then. */
void compress_all_keep_up(void);
