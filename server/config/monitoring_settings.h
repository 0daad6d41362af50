/* What the server records about itself. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    MAX_LATENCY_PERCENTILES = 64
};

extern struct monitoring_settings {
    _Atomic int64_t slowlog_log_slower_than; /* microseconds; negative for never */
    _Atomic int64_t slowlog_max_len, slowlog_entry_max_argc, slowlog_entry_max_string_len;
    _Atomic int64_t latency_monitor_threshold; /* milliseconds; 0 for never */
    _Atomic bool latency_tracking;
    _Atomic bool metrics_prefixes;
    int64_t metrics_port; /* 0 for none */
} monitoring_settings;

/* latency-tracking-info-percentiles. Returns how many there are. */
size_t settings_latency_percentiles(double percentiles[MAX_LATENCY_PERCENTILES]);
