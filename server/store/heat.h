/*
 * Finds the few strings that take most of the reads. A policy's marks cannot: nearly all that stays
 * has one. Nor can the time of last use, in a cache that is read through every second.
 *
 * A reader notes one read in eight, in memory of its own. Between batches the notes are counted in
 * a small shared table, where each key that finds no place wears down the count of one that has.
 */
#pragma once

#include "server/store/key_note.h"

/* Whether reads of plain strings are noted. Those of compressed ones always are. */
extern _Atomic bool heat_is_measured;

/* Takes no lock and writes nothing shared. */
void heat_note_read(const struct item *item);
/* Counts this thread's notes, and tells of each compressed string that they show to be hot. */
void heat_count_notes(void (*is_hot)(struct key_note key));

/* A key stays warm for some time after it was hot, so that it is not swapped to and fro. */
bool heat_is_warm(uint64_t hash);
/* Sizes the table, so that at most an eighth of this many keys can be warm. */
void heat_fit(size_t keys);
