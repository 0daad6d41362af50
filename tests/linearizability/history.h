/* What several clients asked of a few keys, what they were told, and when. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum {
    HISTORY_KEYS = 4,
    HISTORY_CLIENTS = 6,
    MAX_OPERATIONS = 120, /* for each client */
    MAX_STEPS = 4
};

/* A positive value is that number. A negative one stands for a text, which INCR refuses. */
#define VALUE_ABSENT INT64_C(0)
#define RESULT_REFUSED INT64_MIN
/* A reply that no correct server gives, such as a torn value. */
#define RESULT_NONSENSE (INT64_MIN + 1)

enum action {
    ACTION_GET,    /* gives the value */
    ACTION_SET,    /* of `argument`; gives 0 */
    ACTION_DEL,    /* gives 1 or 0 */
    ACTION_INCR,   /* gives the sum, or is refused */
    ACTION_RENAME, /* to the key `argument`; gives 0, or is refused */
    ACTION_SET_IF, /* of `argument`, if the value is `expected`; gives the old value */
    ACTION_DEL_IF, /* if the value is `expected`; gives 1 or 0 */
    ACTION_INCREX, /* unless the sum is over `argument`; gives the value, or is refused */
    ACTION_COUNT
};

static inline const char *action_name(enum action action)
{
    static const char *const names[ACTION_COUNT] = {"GET",    "SET", "DEL",   "INCR",
                                                    "RENAME", "SET", "DELEX", "INCREX"};
    return names[action];
}

struct step {
    enum action action;
    unsigned key;
    int64_t argument, result, expected;
};

/* Steps that must take effect as one: a command, MGET, MSET, a transaction or a script. */
struct operation {
    uint64_t sent_at, answered_at;
    size_t step_count;
    struct step steps[MAX_STEPS];
};

/* A client may pipeline, so its operations can overlap. They still take effect in this order. */
struct client_history {
    size_t count;
    struct operation operations[MAX_OPERATIONS];
};

/* Every key is absent at the start. */
struct history {
    struct client_history clients[HISTORY_CLIENTS];
};
