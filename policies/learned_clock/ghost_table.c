#include "policies/learned_clock/ghost_table.h"

#include <stdlib.h>
#include <string.h>

#include "policies/chance.h"

/*
 * A ghost, from its lowest bit. A free way is 0. The stamp is in eighths of a lap.
 *
 *     count | stamp | was asked for | tag
 *       6      12           1          13
 *
 * Its prefix is not compared, since a key's may have changed since it was evicted.
 */
enum {
    COUNT_BITS = 6,
    STAMP_BITS = 12,
    STAMPS = 1 << STAMP_BITS,
    ASKED_SHIFT = COUNT_BITS + STAMP_BITS,
    WAS_ASKED_FOR = 1 << ASKED_SHIFT,
    TAG_SHIFT = ASKED_SHIFT + 1,
    TAGS = (1 << (32 - TAG_SHIFT)) - 1,
};

enum {
    WAYS = 7,
    GHOSTS_PER_KEY = 2,
    MOST_BYTES_PER_KEY = 10,
    /* So that a key more or less never calls for a resize. */
    FEWEST_BUCKETS = 4,
    FEW_KEYS = 256,
    /* Segments are resized one at a time, so that no step is long or takes much memory. */
    USUAL_SEGMENT_BUCKETS = 4096,
    SEGMENT_LATITUDE = 8,
    BUCKETS_PER_ARRIVAL = 32,
    BUCKET_COUNT_BITS = 20,
};

struct bucket {
    _Alignas(32) _Atomic uint32_t ways[WAYS];
    _Atomic uint32_t prefixes; /* those of the ways, the first in the lowest bits */
};

struct segment {
    struct bucket *buckets;
    size_t count;
};

struct ghost_directory {
    size_t count;
    _Atomic uint64_t segments[]; /* packed, so that no reader pairs an array with another's count */
};

#define LOAD(atomic) atomic_load_explicit(&(atomic), memory_order_relaxed)
#define STORE(atomic, value) atomic_store_explicit(&(atomic), value, memory_order_relaxed)

static struct segment segment_at(const struct ghost_directory *directory, size_t index)
{
    uint64_t word = atomic_load_explicit(&directory->segments[index], memory_order_acquire);
    return (struct segment){(struct bucket *)((word >> BUCKET_COUNT_BITS) * sizeof(struct bucket)),
                            word % (1U << BUCKET_COUNT_BITS)};
}

/* Ghosts */

struct home {
    struct bucket *bucket; /* NULL if its segment has none yet */
    size_t bucket_count;   /* of the table, were all its segments like this one */
    uint32_t tag;
};

static struct home home_of(const struct ghost_table *table, uint64_t fingerprint)
{
    const struct ghost_directory *directory =
        atomic_load_explicit(&table->directory, memory_order_acquire);
    if (!directory)
        return (struct home){0};
    uint64_t bits = chance_mix(fingerprint), position = (bits >> 32) * directory->count;
    struct segment segment = segment_at(directory, position >> 32);
    if (!segment.buckets)
        return (struct home){0};
    return (struct home){&segment.buckets[(uint32_t)position * segment.count >> 32],
                         segment.count * directory->count, (uint32_t)bits % TAGS + 1};
}

static uint32_t stamp_now(const struct ghost_table *table)
{
    return (uint32_t)(LOAD(table->eighths) / LOAD(table->members));
}

static unsigned count_of(uint32_t ghost)
{
    return ghost % (1U << COUNT_BITS);
}

static unsigned eighths_idle(uint32_t ghost, uint32_t now)
{
    return (now - (ghost >> COUNT_BITS)) % STAMPS;
}

const void *ghost_table_home(const struct ghost_table *table, uint64_t fingerprint)
{
    return home_of(table, fingerprint).bucket;
}

static unsigned way_to_take(const struct bucket *bucket, uint32_t now)
{
    unsigned stalest = 0, its_idleness = 0, its_credit = 1;
    for (unsigned way = 0; way < WAYS; way++) {
        uint32_t ghost = LOAD(bucket->ways[way]);
        if (!ghost)
            return way;
        unsigned idleness = eighths_idle(ghost, now), credit = 2 * count_of(ghost) + 1;
        bool is_staler = idleness * its_credit > its_idleness * credit;
        stalest = is_staler ? way : stalest;
        its_idleness = is_staler ? idleness : its_idleness;
        its_credit = is_staler ? credit : its_credit;
    }
    return stalest;
}

static unsigned prefix_at(const struct bucket *bucket, unsigned way)
{
    return (LOAD(bucket->prefixes) >> way * POLICY_PREFIX_BITS) % POLICY_PREFIXES;
}

static uint32_t make_ghost(uint32_t tag, uint32_t stamp, unsigned count)
{
    return tag << TAG_SHIFT | stamp % STAMPS << COUNT_BITS | count;
}

void ghost_table_add(struct ghost_table *table, uint64_t fingerprint, unsigned prefix,
                     unsigned count, unsigned age)
{
    struct home home = home_of(table, fingerprint);
    if (!home.bucket)
        return;
    uint32_t now = stamp_now(table);
    unsigned way = way_to_take(home.bucket, now), shift = way * POLICY_PREFIX_BITS;
    STORE(home.bucket->ways[way], make_ghost(home.tag, now - 8 * age, count));
    STORE(home.bucket->prefixes,
          (LOAD(home.bucket->prefixes) & ~((POLICY_PREFIXES - 1U) << shift)) | prefix << shift);
}

static bool awaits(uint32_t ghost, uint32_t tag)
{
    return ghost >> ASKED_SHIFT == tag << 1;
}

bool ghost_table_awaits(const struct ghost_table *table, uint64_t fingerprint)
{
    struct home home = home_of(table, fingerprint);
    bool is_found = false;
    for (unsigned way = 0; home.bucket && way < WAYS; way++)
        is_found |= awaits(LOAD(home.bucket->ways[way]), home.tag);
    return is_found;
}

/* Returns what the ghost becomes. */
static uint32_t credit(uint32_t ghost, unsigned prefix, uint32_t now, struct worths *worths)
{
    unsigned count = count_of(ghost), age = eighths_idle(ghost, now) / 8;
    worth_note_end(worth_cell(worths, prefix, count, age), true);
    return make_ghost(ghost >> TAG_SHIFT, now, count_after_hit(count, age)) | WAS_ASKED_FOR;
}

void ghost_table_ask(struct ghost_table *table, uint64_t fingerprint, struct worths *worths)
{
    struct home home = home_of(table, fingerprint);
    for (unsigned way = 0; home.bucket && way < WAYS; way++) {
        uint32_t ghost = LOAD(home.bucket->ways[way]);
        if (awaits(ghost, home.tag))
            STORE(home.bucket->ways[way],
                  credit(ghost, prefix_at(home.bucket, way), stamp_now(table), worths));
    }
}

/* One bucket's ghosts stand for all that have been waiting meanwhile. */
static void note_exposure(const struct ghost_table *table, struct home home, double laps,
                          struct worths *worths)
{
    /* The caller's laps are only its share of the time that has passed. */
    double exposure = laps * (double)home.bucket_count / (double)LOAD(table->members);
    uint32_t now = stamp_now(table);
    for (unsigned way = 0; way < WAYS; way++) {
        uint32_t ghost = LOAD(home.bucket->ways[way]);
        if (ghost && !(ghost & WAS_ASKED_FOR))
            worth_cell(worths, prefix_at(home.bucket, way), count_of(ghost),
                       eighths_idle(ghost, now) / 8)
                ->seen.laps += exposure;
    }
}

unsigned ghost_table_recall(struct ghost_table *table, uint64_t fingerprint, double laps,
                            struct worths *worths)
{
    struct home home = home_of(table, fingerprint);
    if (!home.bucket)
        return 0;
    unsigned found = 0;
    for (unsigned way = 0; way < WAYS; way++) {
        uint32_t ghost = LOAD(home.bucket->ways[way]);
        if (ghost >> TAG_SHIFT != home.tag)
            continue;
        if (!(ghost & WAS_ASKED_FOR))
            ghost = credit(ghost, prefix_at(home.bucket, way), stamp_now(table), worths);
        found = count_of(ghost);
        STORE(home.bucket->ways[way], 0);
    }
    if (laps > 0)
        note_exposure(table, home, laps, worths);
    return found;
}

/* Resizing */

static size_t directory_size(size_t segments)
{
    return sizeof(struct ghost_directory) + segments * sizeof(uint64_t);
}

/* Each new bucket copies the nearest old one. If memory runs out, the segment stays as it is. */
static void resize_segment(struct ghost_table *table, const struct policy_host *host, size_t index)
{
    struct ghost_directory *directory = table->directory;
    struct segment old = segment_at(directory, index), fresh = {NULL, table->segment_buckets};
    size_t size = fresh.count * sizeof(struct bucket);
    if (fresh.count == old.count || !(fresh.buckets = aligned_alloc(sizeof(struct bucket), size)))
        return;
    memset(fresh.buckets, 0, size);
    for (size_t i = 0; old.count && i < fresh.count; i++) {
        const struct bucket *nearest = &old.buckets[(2 * i + 1) * old.count / (2 * fresh.count)];
        for (unsigned way = 0; way < WAYS; way++)
            STORE(fresh.buckets[i].ways[way], LOAD(nearest->ways[way]));
        STORE(fresh.buckets[i].prefixes, LOAD(nearest->prefixes));
    }
    directory->segments[index] =
        (uintptr_t)fresh.buckets / sizeof(struct bucket) << BUCKET_COUNT_BITS | fresh.count;
    table->memory += size - old.count * sizeof(struct bucket);
    if (old.buckets)
        host->retire(host->context, old.buckets);
}

static void replace_directory(struct ghost_table *table, const struct policy_host *host,
                              struct ghost_directory *fresh)
{
    struct ghost_directory *old = atomic_exchange(&table->directory, fresh);
    table->memory = fresh ? directory_size(fresh->count) : 0;
    for (size_t i = 0; old && i < old->count; i++)
        if (segment_at(old, i).buckets)
            host->retire(host->context, segment_at(old, i).buckets);
    if (old)
        host->retire(host->context, old);
}

static size_t buckets_for(size_t resident)
{
    size_t buckets = resident * GHOSTS_PER_KEY / WAYS + 1;
    return buckets > FEWEST_BUCKETS ? buckets : FEWEST_BUCKETS;
}

/* Allocators have four sizes to each doubling. This is the largest that is at most 5% over. */
static size_t allocation_near(size_t buckets)
{
    size_t most = buckets + buckets / 20;
    size_t step = most < 8 ? 1 : (size_t)1 << (bit_length((unsigned)most) - 3);
    return most / step * step;
}

static bool is_within_factor(size_t amount, size_t other, size_t factor)
{
    return amount <= other * factor && other <= amount * factor;
}

/* After so great a change that other segments are called for, the ghosts are dropped. */
static bool begin_resize(struct ghost_table *table, const struct policy_host *host, size_t resident)
{
    size_t buckets = buckets_for(resident), segments = buckets / USUAL_SEGMENT_BUCKETS + 1;
    struct ghost_directory *directory = table->directory;
    if (!directory || !is_within_factor(segments, directory->count, SEGMENT_LATITUDE)) {
        if (!(directory = calloc(1, directory_size(segments))))
            return false;
        directory->count = segments;
        replace_directory(table, host, directory);
    }
    table->segment_buckets = allocation_near((buckets + directory->count - 1) / directory->count);
    size_t bytes = table->segment_buckets * directory->count * sizeof(struct bucket);
    STORE(table->fewest, resident < FEW_KEYS ? resident / 2 : bytes / MOST_BYTES_PER_KEY);
    STORE(table->most, resident + resident / 4 + WAYS);
    table->next_segment = 0;
    table->allowance = table->segment_buckets;
    STORE(table->is_resized, false);
    return true;
}

/* Growth takes room from keys, so it is spread over many arrivals. */
static bool may_resize_next(struct ghost_table *table, bool may_grow)
{
    size_t present = segment_at(table->directory, table->next_segment).count;
    if (table->segment_buckets <= present)
        return true;
    table->allowance += may_grow ? BUCKETS_PER_ARRIVAL : 0;
    if (table->allowance < table->segment_buckets - present)
        return false;
    table->allowance = 0;
    return true;
}

static bool suits(const struct ghost_table *table, size_t resident)
{
    return resident >= LOAD(table->fewest) && resident <= LOAD(table->most);
}

static void resize_some(struct ghost_table *table, const struct policy_host *host, bool may_grow)
{
    size_t resident = LOAD(table->resident);
    if (resident == 0) {
        replace_directory(table, host, NULL);
        table->most = 0;
        return;
    }
    if (!suits(table, resident) && !begin_resize(table, host, resident))
        return;
    if (LOAD(table->is_resized) || !may_resize_next(table, may_grow))
        return;
    resize_segment(table, host, table->next_segment++);
    if (table->next_segment == table->directory->count)
        STORE(table->is_resized, true);
}

void ghost_table_fit(struct ghost_table *table, const struct policy_host *host, bool may_grow)
{
    size_t resident = LOAD(table->resident);
    if (resident && suits(table, resident) && LOAD(table->is_resized))
        return;
    /* Whoever removed the last node may have found this thread in its way, and will not be back. */
    do {
        if (atomic_flag_test_and_set(&table->is_resizing))
            return;
        resize_some(table, host, may_grow);
        atomic_flag_clear(&table->is_resizing);
    } while (table->resident == 0 && table->directory);
}

static void free_at_once(void *context, void *block)
{
    (void)context;
    free(block);
}

void ghost_table_clear(struct ghost_table *table)
{
    replace_directory(table, &(struct policy_host){.retire = free_at_once}, NULL);
}
