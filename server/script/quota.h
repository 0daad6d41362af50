/* The memory that code takes between runs, counted by how it came. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum quota {
    /* By SCRIPT LOAD or as a library. It stays, so it comes on top of script-memory-limit. */
    QUOTA_LOADED,
    /* By EVAL. It can be dropped. */
    QUOTA_CACHED,
    QUOTA_COUNT
};

#define QUOTA_REFUSAL                                                                            \
    "loaded scripts and libraries would take more than half of script-memory-limit. Use SCRIPT " \
    "FLUSH or FUNCTION DELETE, or raise the limit."

/* These two are for any thread. */
size_t quota_limit(enum quota quota);
size_t quota_used(enum quota quota);

bool quota_has_room(enum quota quota, size_t bytes);
void quota_charge(enum quota quota, size_t bytes);
void quota_refund(enum quota quota, size_t bytes);
