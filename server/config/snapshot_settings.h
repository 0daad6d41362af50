/* When and how snapshots are written. The file is config_format("dbfilename"), a relative path. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

extern struct snapshot_settings {
    _Atomic bool has_save_rules;
    _Atomic bool rdbcompression, stop_writes_on_bgsave_error;
    bool rdbchecksum;
} snapshot_settings;

/* Whether a `save` rule asks for a snapshot, given the time and the changes since the last. */
bool settings_save_is_due(int64_t seconds, int64_t changes);
