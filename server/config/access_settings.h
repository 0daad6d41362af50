/* Who may connect, and what they may do. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* The values of the enable-* directives. */
enum gate {
    GATE_CLOSED,
    GATE_OPEN,
    GATE_LOCAL
};

enum pubsub_default {
    PUBSUB_ALL_CHANNELS,
    PUBSUB_NO_CHANNELS
};

extern struct access_settings {
    _Atomic bool protected_mode;
    int enable_debug_command, enable_protected_configs; /* each an enum gate */
    const char *aclfile;                                /* empty for none */
    _Atomic int pubsub_default;                         /* an enum pubsub_default */
    _Atomic int64_t log_max_len;
} access_settings;

static inline bool gate_admits(int gate, bool client_is_local)
{
    return gate == GATE_OPEN || (gate == GATE_LOCAL && client_is_local);
}
