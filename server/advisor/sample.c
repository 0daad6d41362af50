#include "server/advisor/sample.h"

#include "server/advisor/pool.h"
#include "server/base/memory.h"

enum {
    BUCKETS = 8192,
    /* For each key of a shadow at 100%: */
    RECORDS_PER_KEY = 6,      /* four at 400%, and those that only other policies keep */
    SIZED_COPIES_PER_KEY = 8, /* 25% to 400%, added up */
    POLICY_BYTES_PER_KEY = 160,
};

static struct pool records, copies;
static uint16_t *buckets;
static bool has_run_out;

void sample_open(void)
{
    pool_open(&records, sizeof(struct record));
    pool_open(&copies, sizeof(struct copy));
    buckets = memory_zeroed(BUCKETS, sizeof *buckets);
}

void sample_close(void)
{
    pool_close(&records);
    pool_close(&copies);
    memory_free(buckets);
    buckets = NULL;
}

size_t sample_set_allowance(size_t bytes, size_t policy_count)
{
    size_t copies_per_key = SIZED_COPIES_PER_KEY + policy_count;
    size_t keys = (bytes - BUCKETS * sizeof *buckets) /
                  (RECORDS_PER_KEY * sizeof(struct record) + copies_per_key * sizeof(struct copy) +
                   POLICY_BYTES_PER_KEY);
    if (keys > POOL_MAX_BLOCKS / copies_per_key)
        keys = POOL_MAX_BLOCKS / copies_per_key;
    records.limit = keys * RECORDS_PER_KEY;
    copies.limit = keys * copies_per_key;
    return keys;
}

size_t sample_memory(void)
{
    return records.highest * sizeof(struct record) + copies.highest * sizeof(struct copy) +
           BUCKETS * sizeof *buckets;
}

double sample_fullness(void)
{
    double of_records = (double)records.in_use / (double)records.limit,
           of_copies = (double)copies.in_use / (double)copies.limit;
    return of_records > of_copies ? of_records : of_copies;
}

bool sample_ran_out(void)
{
    bool answer = has_run_out;
    has_run_out = false;
    return answer;
}

static uint16_t take(struct pool *pool)
{
    uint16_t number = pool_take(pool);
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
        __builtin_prefetch(pool_at(&copies, record->copies[shadow]));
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
    return record->copies[shadow] ? pool_at(&copies, record->copies[shadow]) : NULL;
}

struct copy *sample_add_copy(struct record *record, unsigned shadow)
{
    record->copies[shadow] = take(&copies);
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
    pool_give_back(&copies, record->copies[shadow]);
    record->copies[shadow] = 0;
    sample_release(record);
}

struct record *sample_record_of(const struct copy *copy)
{
    return pool_at(&records, copy->record);
}

void sample_each_copy(void (*visit)(void *context, struct copy *copy), void *context)
{
    for (size_t number = 1; number <= copies.highest; number++) {
        struct copy *copy = pool_at(&copies, number);
        if (copy->record)
            visit(context, copy);
    }
}
