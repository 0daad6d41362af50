/* Judges a request by a user's rules. */
#pragma once

#include "server/access/rules.h"

/* From the least telling to the most: of several selectors' refusals, the last is reported. */
enum denial {
    DENIED_NOTHING,
    DENIED_COMMAND,
    DENIED_KEY,
    DENIED_LOGIN,
    DENIED_CHANNEL
};

struct verdict {
    enum denial denial;
    size_t index; /* of the key or the channel */
};

/* A request whose arity has been checked. */
struct attempt {
    const struct command *command;
    size_t argc;
    const struct bytes *argv;
    bool reads_any_key; /* as SORT does through a pattern */
};

struct verdict verdict_on(const struct rules *rules, const struct attempt *attempt);
bool verdict_allows_channel(const struct rules *rules, struct bytes channel, bool is_pattern);
/* The name of what was denied. */
struct bytes verdict_object(struct verdict verdict, const struct attempt *attempt);
