/*
 * The dictionaries in use, each in a slot that its values name. New values get the current one. Any
 * other lasts as long as its values do, and they are counted stripe by stripe, so that threads
 * seldom write to one line.
 */
#pragma once

#include <stdint.h>

#include "server/compression/dictionary.h"

enum {
    NO_DICTIONARY = 0, /* the slot of the values that need none */
    DICTIONARY_SLOTS = 14
};

/* For a slot that is held, or that a value names which the thread can still see. Takes no lock. */
const struct dictionary *dictionaries_at(unsigned slot);
/* Whether so many have come since that its values should move on, and let it go. */
bool dictionaries_is_obsolete(unsigned slot);

/* Returns the current one's slot, which keeps that dictionary until it is released. */
unsigned dictionaries_hold_current(void);
void dictionaries_release(unsigned slot);
bool dictionaries_have_current(void);

/* Changes whenever the current one is replaced or dropped. */
unsigned dictionaries_generation(void);
/* Makes it current. Or destroys it, if no slot is free or the generation is no longer that one. */
void dictionaries_adopt(struct dictionary *dictionary, unsigned generation);
void dictionaries_drop_current(void);
bool dictionaries_current_is_unused(void);

/* For each value as it comes (1) and goes (-1), with the bytes that it saves. Needs the stripe. */
void dictionaries_count_value(unsigned slot, unsigned stripe, int change, int64_t saved);

struct compression_totals {
    int64_t values, saved_bytes;
    size_t dictionaries, dictionary_bytes;
};

struct compression_totals dictionaries_totals(void);
