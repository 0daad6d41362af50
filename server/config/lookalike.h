/* Characters that come with pasted text, and pass for a space, a quote, a hyphen or nothing. */
#pragma once

#include "protocol/bytes.h"

struct lookalike {
    const char *text;
    const char *name; /* as in "the line has NAME" */
    bool is_refused;  /* outside quotes in the configuration, where the others draw a warning */
};

/* One that `text` contains, and a refused one if there is any; or NULL. */
const struct lookalike *lookalike_in(struct bytes text);
