/*
 * Reports all that happens to a sample of the keys, chosen by hash. For any other key a call costs
 * one comparison.
 *
 * Hits are counted for each prefix by the same comparison. Now and then a thread lets every key
 * pass it for one batch, since a sample by hash would have all or none of a hot key's hits.
 */
#pragma once

#include "server/store/item.h"
#include "server/store/key.h"

enum sampler_kind {
    SAMPLED_MISSED,
    SAMPLED_READ,
    SAMPLED_PEEKED,  /* counted as a hit, but the policy does not hear of it */
    SAMPLED_SOUGHT,  /* by EXISTS */
    SAMPLED_TOUCHED, /* not counted: a write is about to change it */
    SAMPLED_CHANGED, /* in size or expiry */
    SAMPLED_ADDED,
    SAMPLED_DELETED, /* perhaps with nothing there to delete */
    SAMPLED_EXPIRED,
    SAMPLED_EVICTED,
    SAMPLED_WANTED,  /* by a write that found nothing and added nothing, such as LPOP */
    SAMPLED_FLUSHED, /* this and the next concern a whole database */
    SAMPLED_SWAPPED,
};

struct sampler_event {
    uint64_t hash;
    int64_t time, expires_at;
    union {
        uint32_t size; /* 0 if unknown */
        uint32_t other_db;
    };
    uint16_t db;
    uint8_t kind;
    uint8_t prefix : 7;
    bool is_exempt : 1; /* as never_evict.h has it */
};

/* Of SAMPLE_RANKS. Keys whose hash_sample_rank() is below it are reported. */
extern _Atomic uint32_t sampler_threshold;
/* Set before threads start. It runs on any thread, and must neither wait nor call the store. */
extern void (*sampler_listener)(const struct sampler_event *event);

static inline bool sampler_covers(uint64_t hash)
{
    return UNLIKELY(hash_sample_rank(hash) < RELAXED_LOAD(sampler_threshold));
}

/* What this thread's lookups compare with, for the length of a batch. */
extern _Thread_local uint32_t sampler_lookup_threshold;
void sampler_begin_batch(void);

void sampler_report_access(const struct key *key, const struct item *item, enum access access);
void sampler_report_item(enum sampler_kind kind, const struct item *item, uint64_t hash);
void sampler_report_wanted(unsigned db, uint64_t hash, unsigned prefix);
void sampler_report_absent(enum sampler_kind kind, const struct key *key);

/* `item` is NULL for a miss. */
static inline void sampler_access(const struct key *key, const struct item *item,
                                  enum access access)
{
    if (UNLIKELY(hash_sample_rank(key->hash) < sampler_lookup_threshold))
        sampler_report_access(key, item, access);
}

/* Needs the item's stripe. */
static inline void sampler_item(enum sampler_kind kind, const struct item *item, uint64_t hash)
{
    if (sampler_covers(hash))
        sampler_report_item(kind, item, hash);
}

/* A delete that found nothing might have found something in a larger cache. */
static inline void sampler_futile_delete(const struct key *key)
{
    if (sampler_covers(key->hash))
        sampler_report_absent(SAMPLED_DELETED, key);
}

void sampler_databases(enum sampler_kind kind, unsigned db, unsigned other_db);
