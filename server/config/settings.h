/*
 * The directives that the server acts on, grouped by the part that reads them. Those that CONFIG
 * SET may change are atomic. The others are fixed once the configuration has been loaded.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "policies/policy.h"

enum {
    MAX_BIND_ADDRESSES = 16
};

/* The store and the collections keep lengths in 32 bits, headers included. */
#define MAX_BULK_LENGTH (INT64_C(4095) << 20)

extern struct network_settings {
    const char *unixsocket, *unixsocketgroup; /* empty for none */
    int64_t unixsocketperm, tcp_backlog;
    int64_t threads; /* never 0 once loaded: the default is the CPUs that the process may use */
    bool io_uring;
    _Atomic int64_t port, timeout, tcp_keepalive, maxclients;
    _Atomic int64_t proto_max_bulk_len, client_query_buffer_limit;
} network_settings;

extern struct memory_settings {
    int64_t databases;     /* at most 2048 */
    int64_t policy_shards; /* 0 to let the store choose; at most 256 */
    _Atomic int64_t maxmemory, maxkeys;
    _Atomic int maxmemory_policy; /* an enum maxmemory_policy */
    _Atomic int64_t lfu_log_factor, lfu_decay_time;
    _Atomic bool eviction_weighs_size, lazy_user_flush;
} memory_settings;

/* eviction-policy, which is too wide to be atomic. */
struct policy_spec settings_eviction_policy(void);

/* The sizes up to which values keep their compact encodings. */
extern struct type_settings {
    _Atomic int64_t hash_max_listpack_entries, hash_max_listpack_value;
    _Atomic int64_t set_max_intset_entries, set_max_listpack_entries, set_max_listpack_value;
    _Atomic int64_t zset_max_listpack_entries, zset_max_listpack_value;
    _Atomic int64_t list_max_listpack_size; /* elements, or -1 to -5 for 4 to 64 KiB */
    _Atomic int64_t stream_node_max_entries, stream_node_max_bytes;
    _Atomic int64_t hll_sparse_max_bytes;
} type_settings;
