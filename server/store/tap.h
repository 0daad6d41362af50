/*
 * Reports all that happens to a sample of the keys, chosen by hash. For any other key a call costs
 * one comparison.
 */
#pragma once

#include "server/store/item.h"
#include "server/store/key.h"
#include "server/store/store.h"

enum tap_kind {
    TAP_MISSED,
    TAP_READ,
    TAP_PEEKED,  /* counted as a hit, but the policy does not hear of it */
    TAP_TOUCHED, /* the reverse: a write is about to change it */
    TAP_CHANGED, /* in size or expiry */
    TAP_ADDED,
    TAP_DELETED, /* perhaps with nothing there to delete */
    TAP_EXPIRED,
    TAP_EVICTED,
    TAP_FLUSHED, /* this and the next concern a whole database */
    TAP_SWAPPED,
};

struct tap_event {
    uint64_t hash;
    int64_t time, expires_at;
    union {
        uint32_t size; /* 0 if unknown */
        uint32_t other_db;
    };
    uint16_t db;
    uint8_t kind;
};

/* Of SAMPLE_RANKS. Keys whose hash_sample_rank() is below it are reported. */
extern _Atomic uint32_t tap_threshold;
/* Set before threads start. It runs on any thread, and must neither wait nor call the store. */
extern void (*tap_listener)(const struct tap_event *event);

static inline bool tap_covers(uint64_t hash)
{
    return UNLIKELY(hash_sample_rank(hash) < RELAXED_LOAD(tap_threshold));
}

void tap_report_access(const struct key *key, const struct item *item, enum access access);
void tap_report_item(enum tap_kind kind, const struct item *item, uint64_t hash);
void tap_report_absent(enum tap_kind kind, const struct key *key);

/* `item` is NULL for a miss. */
static inline void tap_access(const struct key *key, const struct item *item, enum access access)
{
    if (tap_covers(key->hash))
        tap_report_access(key, item, access);
}

/* Needs the item's stripe. */
static inline void tap_item(enum tap_kind kind, const struct item *item, uint64_t hash)
{
    if (tap_covers(hash))
        tap_report_item(kind, item, hash);
}

/* A delete that found nothing might have found something in a larger cache. */
static inline void tap_futile_delete(const struct key *key)
{
    if (tap_covers(key->hash))
        tap_report_absent(TAP_DELETED, key);
}

void tap_databases(enum tap_kind kind, unsigned db, unsigned other_db);
