/* Who may connect, and what they may do. */
#pragma once

#include <stdatomic.h>

#include "protocol/bytes.h"

/* The values of the enable-* directives. */
enum gate {
    GATE_CLOSED,
    GATE_OPEN,
    GATE_LOCAL
};

extern struct access_settings {
    _Atomic bool protected_mode;
    _Atomic bool has_password;                          /* requirepass is not empty */
    int enable_debug_command, enable_protected_configs; /* each an enum gate */
} access_settings;

static inline bool gate_admits(int gate, bool client_is_local)
{
    return gate == GATE_OPEN || (gate == GATE_LOCAL && client_is_local);
}

/* Compares with requirepass, in a time that does not depend on how much of it is right. */
bool settings_password_matches(struct bytes attempt);
