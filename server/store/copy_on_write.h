/*
 * While a forked child is saving, each page that the server writes to is copied. So reads leave no
 * trace then, unless eviction is copying most pages anyway and needs to know what is being read.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

#include "server/base/macros.h"

extern _Atomic bool copy_on_write_hides_reads;

static inline bool copy_on_write_is_avoided(void)
{
    return UNLIKELY(RELAXED_LOAD(copy_on_write_hides_reads));
}

/* Call before the fork, and when the child has gone. */
void copy_on_write_begin(void);
void copy_on_write_end(void);
bool copy_on_write_has_child(void);
void copy_on_write_note_evictions(size_t count);
