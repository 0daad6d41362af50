/* Replication's directives that are not text. Times are in seconds. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum propagation_errors {
    PROPAGATION_ERRORS_IGNORED,
    PROPAGATION_ERRORS_PANIC,
    PROPAGATION_ERRORS_PANIC_ON_REPLICAS
};

extern struct replication_settings {
    _Atomic int64_t timeout;

    /* As a replica. */
    _Atomic bool uses_tls, is_read_only, serves_stale_data, ignores_maxmemory, is_announced;
    _Atomic int64_t priority, announced_port;
    _Atomic int error_behavior; /* an enum propagation_errors */

    /* As a primary. */
    _Atomic bool is_diskless;
    _Atomic int64_t sync_delay, sync_crowd;
    _Atomic int64_t ping_period, backlog_size, backlog_ttl, min_replicas, max_lag;
} replication_settings;
