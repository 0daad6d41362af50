/* Reads the snapshot file into the store, a slice at a time. It never writes to the file. */
#pragma once

#include <limits.h>

#include "server/snapshot/decode.h"
#include "server/snapshot/saving.h"

enum loader_status {
    LOADER_HAS_MORE,
    LOADER_DONE,
    LOADER_NO_FILE,
    LOADER_FAILED /* `error` says where and why */
};

struct loader_totals {
    size_t loaded, expired, empty;
    size_t too_large;                     /* for maxmemory, even alone */
    size_t skipped_keys, skipped_records; /* under rdb-skip-unsupported */
};

/* Start with it zeroed. */
struct loader {
    bool replaces_keys; /* otherwise a key that is there already is a fault */
    bool is_verified;   /* the checksum has been found right before */
    bool keeps_pages;   /* of a mapping that no file backs */

    char name[NAME_MAX + 1];
    struct decoder decoder;
    struct loader_totals totals;
    int64_t stream_db; /* where the replication stream goes on */
    int64_t saved_at;  /* Unix seconds: what the file says, or else when it last changed */
    char error[SNAPSHOT_ERROR_SIZE];
    bool could_skip; /* what it failed at, under rdb-skip-unsupported */

    unsigned db;
    struct buffer key_space;
    struct bytes key; /* the one being read, if its data is not NULL */
    int64_t expires_at;
    struct usage usage;
    uint64_t checksum;
    size_t checked_bytes, released_bytes;
    bool has_mapping;
};

enum loader_status loader_open(struct loader *loader);
/*
 * For a mapping of the caller's, in place of the snapshot file. With `decoder.only_checks`, the
 * steps find what would stop a load, and change nothing.
 */
enum loader_status loader_open_mapped(struct loader *loader, const char *name, struct bytes bytes);
/* Needs a roaming transaction, in which it evicts as the keys come. */
enum loader_status loader_step(struct loader *loader);
void loader_close(struct loader *loader);
