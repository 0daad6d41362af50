/*
 * The sampled keys. Each has one record, and a copy for each shadow that holds it, so one lookup
 * serves all the shadows. A record lasts while it is held.
 */
#pragma once

#include <stddef.h>

#include "policies/node.h"
#include "server/advisor/shadow_config.h"

enum {
    COPY_TIME_BITS = 43
};

#define COPY_NEVER_EXPIRES ((INT64_C(1) << COPY_TIME_BITS) - 1)

struct record {
    uint64_t fingerprint;
    /* In the real cache. `added_at` is 0 if the key is not there, or was not seen to arrive. */
    int64_t added_at, expires_at;
    uint32_t lifetime; /* the milliseconds that its TTL began with; 0 if unknown */
    uint32_t size;
    uint16_t next, space;
    uint8_t holds; /* one for each copy, and one while an event is about it */
    uint8_t prefix;
    bool is_exempt : 1; /* from eviction */
    bool was_read : 1;
    bool was_missed : 1; /* so the next write is the client's refill */
    uint16_t copies[MAX_SHADOWS];
};

/* Copies made at different times expire at different times. */
struct copy {
    struct policy_node node;
    __extension__ uint64_t expires_at : COPY_TIME_BITS, shadow : 5, record : 16;
};

static inline int64_t copy_expiry(const struct copy *copy)
{
    return (int64_t)copy->expires_at;
}

void sample_open(void);
void sample_close(void);
/*
 * Sets what records, copies and policies may take together. Returns how many keys a shadow of the
 * real cache's size may then hold.
 */
size_t sample_set_allowance(size_t bytes, size_t policy_count);
size_t sample_memory(void);
/* From 0 to 1. */
double sample_fullness(void);
/* Whether a record or a copy has been refused since the last call. */
bool sample_take_shortage(void);

struct record *sample_find(uint64_t fingerprint);
/* Finds or makes the record, and holds it. Returns NULL if there is no room. */
struct record *sample_hold(uint64_t fingerprint);
void sample_release(struct record *record);

/* These two may return NULL. */
struct copy *sample_copy(const struct record *record, unsigned shadow);
struct copy *sample_add_copy(struct record *record, unsigned shadow);
void sample_remove_copy(struct copy *copy);
struct record *sample_record_of(const struct copy *copy);

/* The visitor may remove the copy that it is given. */
void sample_each_copy(void (*visit)(void *context, struct copy *copy), void *context);
