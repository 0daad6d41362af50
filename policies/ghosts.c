/*
 * Entries are numbered as they arrive, and hash chains run from newer to older. So the oldest entry
 * is forgotten without touching its chain: a number that has left the log ends a chain. The table
 * is resized a bucket at a time, by linear hashing.
 */
#include "policies/ghosts.h"

enum {
    HOLE = 0, /* the tag of an entry that was taken */
    GHOSTS_PER_BUCKET = 2,
    TRIM_STEPS = 64,
    /* Past this many entries for each ghost, old ghosts go so that the holes behind them can. */
    MAX_SPREAD = 4,
    SPREAD_ALLOWANCE = 1024,
};

struct entry {
    uint32_t tag;
    uint32_t older;
};

static size_t log_length(const struct ghosts *ghosts)
{
    return deque_count(&ghosts->log, sizeof(struct entry));
}

static size_t bucket_count(const struct ghosts *ghosts)
{
    return deque_count(&ghosts->buckets, sizeof(uint32_t));
}

static uint32_t end_of_chain(const struct ghosts *ghosts)
{
    return ghosts->first - 1;
}

/* From 1 for the oldest entry upwards, or 0 for a number that is not in the log. */
static size_t recency(const struct ghosts *ghosts, uint32_t number)
{
    size_t index = number - ghosts->first;
    return index < log_length(ghosts) ? index + 1 : 0;
}

static struct entry *entry_numbered(const struct ghosts *ghosts, uint32_t number)
{
    size_t rank = recency(ghosts, number);
    return rank ? deque_at(&ghosts->log, rank - 1, sizeof(struct entry)) : NULL;
}

static uint32_t tag_of(uint64_t fingerprint)
{
    return (uint32_t)fingerprint == HOLE ? HOLE + 1 : (uint32_t)fingerprint;
}

static size_t top_bit(size_t number)
{
    return (size_t)1 << (63 - __builtin_clzl(number));
}

static uint32_t *bucket_at(const struct ghosts *ghosts, size_t index)
{
    return deque_at(&ghosts->buckets, index, sizeof(uint32_t));
}

static uint32_t *bucket_of(const struct ghosts *ghosts, uint32_t tag)
{
    size_t count = bucket_count(ghosts), half = top_bit(count);
    size_t index = tag & (2 * half - 1);
    return bucket_at(ghosts, index < count ? index : index - half);
}

/* Appends an entry to the chain that ends at `*link`, and returns the number that followed it. */
static uint32_t extend_chain(const struct ghosts *ghosts, uint32_t **link, uint32_t number)
{
    **link = number;
    *link = &entry_numbered(ghosts, number)->older;
    return **link;
}

static void split_bucket(struct ghosts *ghosts)
{
    size_t index = bucket_count(ghosts);
    uint32_t *moved = deque_push(&ghosts->buckets, sizeof *moved);
    if (!moved)
        return;
    if (index > 0) {
        size_t bit = top_bit(index);
        uint32_t *kept = bucket_at(ghosts, index - bit);
        uint32_t number = *kept;
        for (const struct entry *entry; (entry = entry_numbered(ghosts, number));)
            number = extend_chain(ghosts, entry->tag & bit ? &moved : &kept, number);
        *kept = end_of_chain(ghosts);
    }
    *moved = end_of_chain(ghosts);
}

static void merge_last_bucket(struct ghosts *ghosts)
{
    size_t index = bucket_count(ghosts) - 1;
    uint32_t *link = bucket_at(ghosts, index - top_bit(index));
    uint32_t left = *link, right = *bucket_at(ghosts, index);
    while (recency(ghosts, left) != recency(ghosts, right)) {
        uint32_t *newer = recency(ghosts, left) > recency(ghosts, right) ? &left : &right;
        *newer = extend_chain(ghosts, &link, *newer);
    }
    *link = end_of_chain(ghosts);
    deque_pop_back(&ghosts->buckets, sizeof *link);
}

void ghosts_add(struct ghosts *ghosts, uint64_t fingerprint)
{
    if (ghosts->count >= bucket_count(ghosts) * GHOSTS_PER_BUCKET)
        split_bucket(ghosts);
    if (!bucket_count(ghosts))
        return;

    uint32_t tag = tag_of(fingerprint), *bucket = bucket_of(ghosts, tag);
    uint32_t number = ghosts->first + (uint32_t)log_length(ghosts);
    uint32_t older = recency(ghosts, *bucket) ? *bucket : end_of_chain(ghosts);
    struct entry *entry = deque_push(&ghosts->log, sizeof *entry);
    if (!entry)
        return;
    *entry = (struct entry){tag, older};
    *bucket = number;
    ghosts->count++;
}

bool ghosts_take(struct ghosts *ghosts, uint64_t fingerprint)
{
    if (!ghosts->count)
        return false;
    uint32_t tag = tag_of(fingerprint), *link = bucket_of(ghosts, tag);
    for (struct entry *entry; (entry = entry_numbered(ghosts, *link)); link = &entry->older) {
        if (entry->tag == tag) {
            *link = entry->older;
            entry->tag = HOLE;
            ghosts->count--;
            return true;
        }
    }
    return false;
}

static bool drop_first_entry(struct ghosts *ghosts, size_t limit)
{
    const struct entry *first = entry_numbered(ghosts, ghosts->first);
    if (!first)
        return false;
    if (first->tag != HOLE) {
        bool sparse = log_length(ghosts) > ghosts->count * MAX_SPREAD + SPREAD_ALLOWANCE;
        if (ghosts->count <= limit && !sparse)
            return false;
        ghosts->count--;
    }
    deque_pop_front(&ghosts->log, sizeof *first);
    ghosts->first++;
    return true;
}

void ghosts_trim(struct ghosts *ghosts, size_t limit)
{
    for (int step = 0; step < TRIM_STEPS && drop_first_entry(ghosts, limit); step++) {
        if (bucket_count(ghosts) > ghosts->count + 1)
            merge_last_bucket(ghosts);
    }
    if (!log_length(ghosts) && bucket_count(ghosts))
        ghosts_clear(ghosts);
}

void ghosts_clear(struct ghosts *ghosts)
{
    deque_clear(&ghosts->log);
    deque_clear(&ghosts->buckets);
    *ghosts = (struct ghosts){0};
}
