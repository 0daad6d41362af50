/* What clients are told, and how much of the server they may hold. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

/* The bits of notify-keyspace-events. */
enum keyspace_event_class {
    NOTIFY_NOBODY = 0, /* for a change that has no event */
    NOTIFY_GENERIC = 1 << 0,
    NOTIFY_STRING = 1 << 1,
    NOTIFY_LIST = 1 << 2,
    NOTIFY_SET = 1 << 3,
    NOTIFY_HASH = 1 << 4,
    NOTIFY_ZSET = 1 << 5,
    NOTIFY_EXPIRED = 1 << 6,
    NOTIFY_EVICTED = 1 << 7,
    NOTIFY_STREAM = 1 << 8,
    NOTIFY_MODULE = 1 << 9,
    NOTIFY_ALL = (1 << 10) - 1, /* 'A': those above */
    NOTIFY_NEW = 1 << 10,
    NOTIFY_KEYSPACE = 1 << 11,
    NOTIFY_KEYEVENT = 1 << 12,
    NOTIFY_KEY_MISS = 1 << 13,
};

enum output_class {
    OUTPUT_CLASS_NORMAL,
    OUTPUT_CLASS_REPLICA,
    OUTPUT_CLASS_PUBSUB,
    OUTPUT_CLASS_COUNT
};

/* A size of 0 is no limit. */
struct output_limit {
    _Atomic int64_t hard_bytes, soft_bytes, soft_seconds;
};

extern struct client_settings {
    struct output_limit output_limits[OUTPUT_CLASS_COUNT];
    _Atomic int64_t maxmemory_clients; /* negative for a percentage of maxmemory */
    _Atomic int notify_keyspace_events;
    _Atomic int64_t tracking_table_max_keys;
    _Atomic int64_t busy_reply_threshold; /* milliseconds */
    _Atomic int64_t script_memory_limit;
} client_settings;

/* maxmemory-clients in bytes; 0 for no limit. */
int64_t settings_maxmemory_clients(void);
