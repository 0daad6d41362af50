#include "server/advisor/sample.h"

#include <math.h>

#include "server/advisor/pool.h"
#include "server/base/memory.h"

enum {
    BUCKETS = 16384,
    /* For each key of a shadow at 100%: */
    RECORDS_PER_KEY = 6,      /* four at 400%, and those that only other policies keep */
    SIZED_COPIES_PER_KEY = 8, /* 25% to 400%, added up */
    POLICY_BYTES_PER_KEY = 160,
};

/* A pool for each shadow keeps every number within 16 bits. */
static struct pool records, copies[MAX_SHADOWS];
static uint16_t *buckets;
static size_t touched_bytes, allowed_bytes; /* of all the pools */
static bool has_run_out;

void sample_open(void)
{
    pool_open(&records, sizeof(struct record));
    for (unsigned shadow = 0; shadow < MAX_SHADOWS; shadow++)
        pool_open(&copies[shadow], sizeof(struct copy));
    buckets = memory_zeroed(BUCKETS, sizeof *buckets);
}

void sample_close(void)
{
    pool_close(&records);
    for (unsigned shadow = 0; shadow < MAX_SHADOWS; shadow++)
        pool_close(&copies[shadow]);
    memory_free(buckets);
    buckets = NULL;
    touched_bytes = 0;
}

size_t sample_set_allowance(size_t bytes, size_t policy_count)
{
    size_t pooled_per_key = RECORDS_PER_KEY * sizeof(struct record) +
                            (SIZED_COPIES_PER_KEY + policy_count) * sizeof(struct copy);
    size_t keys = (bytes - BUCKETS * sizeof *buckets) / (pooled_per_key + POLICY_BYTES_PER_KEY);
    if (keys > POOL_MAX_BLOCKS / RECORDS_PER_KEY)
        keys = POOL_MAX_BLOCKS / RECORDS_PER_KEY;
    allowed_bytes = keys * pooled_per_key;
    return keys;
}

size_t sample_memory(void)
{
    return touched_bytes + BUCKETS * sizeof *buckets;
}

double sample_fullness(void)
{
    size_t bytes = records.in_use * sizeof(struct record);
    for (unsigned shadow = 0; shadow < MAX_SHADOWS; shadow++)
        bytes += copies[shadow].in_use * sizeof(struct copy);
    return fmax((double)bytes / (double)allowed_bytes, (double)records.in_use / POOL_MAX_BLOCKS);
}

bool sample_take_shortage(void)
{
    bool answer = has_run_out;
    has_run_out = false;
    return answer;
}

static uint16_t take(struct pool *pool)
{
    size_t highest = pool->highest;
    uint16_t number = pool_take(pool, touched_bytes + pool->block_size <= allowed_bytes);
    touched_bytes += (pool->highest - highest) * pool->block_size;
    has_run_out |= !number;
    return number;
}

static struct record *record_at(uint16_t number)
{
    return number ? pool_at(&records, number) : NULL;
}

/* Where the record's number is, or would go. */
static uint16_t *link_to(uint64_t fingerprint)
{
    uint16_t *link = &buckets[fingerprint % BUCKETS];
    while (*link && record_at(*link)->fingerprint != fingerprint)
        link = &record_at(*link)->next;
    return link;
}

struct record *sample_find(uint64_t fingerprint)
{
    return record_at(*link_to(fingerprint));
}

struct record *sample_hold(uint64_t fingerprint)
{
    uint16_t *link = link_to(fingerprint);
    if (!*link)
        *link = take(&records);
    struct record *record = record_at(*link);
    if (!record)
        return NULL;
    record->fingerprint = fingerprint;
    record->holds++;
    for (unsigned shadow = 0; shadow < MAX_SHADOWS; shadow++)
        __builtin_prefetch(pool_at(&copies[shadow], record->copies[shadow]));
    return record;
}

void sample_release(struct record *record)
{
    if (--record->holds > 0)
        return;
    uint16_t *link = link_to(record->fingerprint), number = *link;
    *link = record->next;
    pool_give_back(&records, number);
}

struct copy *sample_copy(const struct record *record, unsigned shadow)
{
    return record->copies[shadow] ? pool_at(&copies[shadow], record->copies[shadow]) : NULL;
}

struct copy *sample_add_copy(struct record *record, unsigned shadow)
{
    record->copies[shadow] = take(&copies[shadow]);
    struct copy *copy = sample_copy(record, shadow);
    if (copy) {
        copy->shadow = shadow % 32;
        copy->record = (uint16_t)(record - (struct record *)pool_at(&records, 0));
        record->holds++;
    }
    return copy;
}

void sample_remove_copy(struct copy *copy)
{
    struct record *record = sample_record_of(copy);
    unsigned shadow = copy->shadow;
    pool_give_back(&copies[shadow], record->copies[shadow]);
    record->copies[shadow] = 0;
    sample_release(record);
}

struct record *sample_record_of(const struct copy *copy)
{
    return pool_at(&records, copy->record);
}

void sample_each_copy(void (*visit)(void *context, struct copy *copy), void *context)
{
    for (const struct pool *pool = copies; pool < copies + MAX_SHADOWS; pool++) {
        for (size_t number = 1; number <= pool->highest; number++) {
            struct copy *copy = pool_at(pool, number);
            if (copy->record)
                visit(context, copy);
        }
    }
}
