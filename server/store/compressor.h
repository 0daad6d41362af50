/*
 * Lazy compression: while the cache is nearly full, strings are swapped for compressed copies.
 * Writers see to the new ones, through a short queue. Passes over the keys find the rest: writers
 * pay for those in proportion to what they write, and upkeep pays what they leave. No thread gives
 * it more than half of its time.
 */
#pragma once

#include "server/store/item.h"

enum compressor_mode {
    COMPRESSOR_OFF, /* what is compressed stays so */
    COMPRESSOR_LAZY,
    COMPRESSOR_EAGER /* for tests: every string as it is written, even if that makes it larger */
};

extern _Atomic enum compressor_mode compressor_mode;

void compressor_set_mode(enum compressor_mode mode);
/* After a flush, with every stripe held. Drops the dictionary if no database has keys left. */
void compressor_note_flush(void);

struct item *compressor_note_write_slowly(struct item *item, bool is_new_item);

/* For each string that is written, or NULL. Returns the key's item, which may be another. */
static inline struct item *compressor_note_write(struct item *item, bool is_new_item)
{
    return LIKELY(RELAXED_LOAD(compressor_mode) == COMPRESSOR_OFF)
               ? item
               : compressor_note_write_slowly(item, is_new_item);
}

/* The rest need a read section, and the thread must keep no pointer to an item across them. */

/* Between batches: does this thread's share for what it has written and read. */
void compressor_keep_up(void);
/* For upkeep. Returns whether it did a slice of work. */
bool compressor_step(void);

/* These two do bounded work whatever the thread's share, inside a transaction or not. */

/* For a load, to stay a little under maxmemory. Returns whether another call might do more. */
bool compressor_make_room(void);
/* For a write that would be refused. Once it falls short, it waits for the thread's next upkeep. */
void compressor_make_room_for_a_write(void);
