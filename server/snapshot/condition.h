/* Whether snapshots stand in the way of commands. Every request looks, so it is a single word. */
#pragma once

enum snapshot_condition {
    SNAPSHOT_FINE,
    SNAPSHOT_LOADING,
    SNAPSHOT_SAVE_FAILED /* the last one in the background, and none has succeeded since */
};

extern _Atomic enum snapshot_condition snapshot_condition;
