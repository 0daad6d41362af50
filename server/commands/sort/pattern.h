/* SORT's patterns: "name*" stands for a string, "name*->field" for a hash's field. */
#pragma once

#include "server/engine/call.h"
#include "server/types/collection.h"

/* Zeroed, it is ready. Release `name` afterwards. */
struct pattern_lookup {
    struct buffer name;   /* has `failed` if any lookup ran out of memory */
    struct element found; /* what was asked for is its value, until the next lookup */
};

/* Whether the pattern leads to other keys. */
bool pattern_has_star(struct bytes pattern);
/* Puts the element in place of the star, and reads that key. "#" gives the element itself. */
bool pattern_look_up(const struct call *call, struct bytes pattern, struct bytes element,
                     struct pattern_lookup *lookup);
