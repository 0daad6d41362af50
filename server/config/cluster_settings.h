/* The cluster-* directives that are not text. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "protocol/buffer.h"

enum endpoint_type {
    ENDPOINT_IP,
    ENDPOINT_HOSTNAME,
    ENDPOINT_UNKNOWN
};

extern struct cluster_settings {
    bool is_emulated;
    _Atomic int64_t announce_port, announce_tls_port, announce_bus_port; /* 0 if not given */
    _Atomic int endpoint_type;                                           /* an enum endpoint_type */
} cluster_settings;

/* As INFO and HELLO give it. */
static inline const char *server_mode_name(void)
{
    return cluster_settings.is_emulated ? "cluster" : "standalone";
}

/* For config_on_load(). */
bool cluster_settings_open(struct buffer *error);
