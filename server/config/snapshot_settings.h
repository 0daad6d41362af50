/* When and how snapshots are written. The file is config_format("dbfilename"), a relative path. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum shutdown_option {
    SHUTDOWN_SAVE = 1 << 0,
    SHUTDOWN_NOSAVE = 1 << 1,
    SHUTDOWN_NOW = 1 << 2, /* without waiting for replicas */
    SHUTDOWN_FORCE = 1 << 3
};

extern struct snapshot_settings {
    _Atomic bool has_save_rules;
    _Atomic bool rdbcompression, stop_writes_on_bgsave_error, skips_unsupported;
    bool rdbchecksum;
    _Atomic int64_t key_load_delay, key_save_delay;      /* microseconds, for tests */
    _Atomic int shutdown_on_sigint, shutdown_on_sigterm; /* flags of enum shutdown_option */
    _Atomic int64_t shutdown_timeout;                    /* seconds */
} snapshot_settings;

/* Whether a `save` rule asks for a snapshot, given the time and the changes since the last. */
bool settings_save_is_due(int64_t seconds, int64_t changes);
