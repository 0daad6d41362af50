#include "policies/learned_clock/ghost_table.h"

#include <stdlib.h>
#include <string.h>

#include "policies/chance.h"

/* A ghost is a tag, above a stamp in eighths of a lap, above a count. A free way is 0. */
enum {
    COUNT_BITS = 6,
    STAMP_BITS = 13,
    STAMPS = 1 << STAMP_BITS,
    TAG_SHIFT = COUNT_BITS + STAMP_BITS,
    TAGS = (1 << (32 - TAG_SHIFT)) - 1,
};

enum {
    WAYS = 8,
    KEYS_PER_BUCKET = 4,
    FEWEST_BUCKETS = 4, /* so that a key more or less never calls for a resize */
    /* Segments are resized one at a time, so that no step is long or takes much memory. */
    USUAL_SEGMENT_BUCKETS = 4096,
    SEGMENT_LATITUDE = 8,
    BUCKETS_PER_ARRIVAL = 32,
    BUCKET_COUNT_BITS = 20,
};

struct bucket {
    _Alignas(32) _Atomic uint32_t ways[WAYS];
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

void ghost_table_add(struct ghost_table *table, uint64_t fingerprint, unsigned count, unsigned age)
{
    struct home home = home_of(table, fingerprint);
    if (!home.bucket)
        return;
    uint32_t now = stamp_now(table), stamp = (now - 8 * age) % STAMPS;
    STORE(home.bucket->ways[way_to_take(home.bucket, now)],
          home.tag << TAG_SHIFT | stamp << COUNT_BITS | count);
}

static unsigned age_of(uint32_t ghost, const struct ghost_table *table)
{
    return eighths_idle(ghost, stamp_now(table)) / 8;
}

/* One bucket's ghosts stand for all that have been waiting meanwhile. */
static void note_exposure(const struct ghost_table *table, struct home home, double laps,
                          struct worth_table *worths)
{
    /* The caller hears of only its own share of the keys that come back. */
    double exposure = laps * (double)home.bucket_count / (double)LOAD(table->members);
    for (unsigned way = 0; way < WAYS; way++) {
        uint32_t ghost = LOAD(home.bucket->ways[way]);
        if (ghost)
            worth_cell(worths, count_of(ghost), age_of(ghost, table))->laps += exposure;
    }
}

unsigned ghost_table_recall(struct ghost_table *table, uint64_t fingerprint, double laps,
                            struct worth_table *worths)
{
    struct home home = home_of(table, fingerprint);
    if (!home.bucket)
        return 0;
    unsigned found = 0;
    for (unsigned way = 0; way < WAYS; way++) {
        uint32_t ghost = LOAD(home.bucket->ways[way]);
        if (ghost >> TAG_SHIFT != home.tag)
            continue;
        unsigned age = age_of(ghost, table);
        struct worth_cell *cell = worth_cell(worths, count_of(ghost), age);
        cell->hits += 1;
        cell->laps += 0.5;
        found = count_after_hit(count_of(ghost), age);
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
    size_t buckets = resident / KEYS_PER_BUCKET + 1;
    return buckets > FEWEST_BUCKETS ? buckets : FEWEST_BUCKETS;
}

/* Allocators have four sizes to each doubling, and round up to the next. */
static size_t nearest_allocation(size_t buckets)
{
    size_t step = buckets < 8 ? 1 : (size_t)1 << (bit_length((unsigned)buckets) - 3);
    return (buckets + step / 2) / step * step;
}

static bool is_near(size_t amount, size_t other, size_t numerator, size_t denominator)
{
    return amount * denominator <= other * numerator && other * denominator <= amount * numerator;
}

/* After so great a change that other segments are called for, the ghosts are dropped. */
static bool begin_resize(struct ghost_table *table, const struct policy_host *host, size_t resident)
{
    size_t buckets = buckets_for(resident), segments = buckets / USUAL_SEGMENT_BUCKETS + 1;
    struct ghost_directory *directory = table->directory;
    if (!directory || !is_near(segments, directory->count, SEGMENT_LATITUDE, 1)) {
        if (!(directory = calloc(1, directory_size(segments))))
            return false;
        directory->count = segments;
        replace_directory(table, host, directory);
    }
    table->segment_buckets =
        nearest_allocation((buckets + directory->count - 1) / directory->count);
    table->resizing_for = resident;
    table->next_segment = 0;
    table->allowance = table->segment_buckets;
    STORE(table->sized_for, 0);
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

static bool suits(size_t sized_for, size_t resident)
{
    return sized_for && is_near(buckets_for(resident), buckets_for(sized_for), 5, 4);
}

static void resize_some(struct ghost_table *table, const struct policy_host *host, bool may_grow)
{
    size_t resident = LOAD(table->resident);
    if (resident == 0) {
        replace_directory(table, host, NULL);
        table->resizing_for = 0;
        table->sized_for = 0;
        return;
    }
    if (!suits(table->resizing_for, resident) && !begin_resize(table, host, resident))
        return;
    if (LOAD(table->sized_for) || !may_resize_next(table, may_grow))
        return;
    resize_segment(table, host, table->next_segment++);
    if (table->next_segment == table->directory->count)
        STORE(table->sized_for, table->resizing_for);
}

void ghost_table_fit(struct ghost_table *table, const struct policy_host *host, bool may_grow)
{
    size_t resident = LOAD(table->resident);
    if (resident && suits(LOAD(table->sized_for), resident))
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
