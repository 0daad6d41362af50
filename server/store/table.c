#include "server/store/table.h"

#include <assert.h>

#include "server/base/clock.h"
#include "server/base/memory.h"
#include "server/base/random.h"
#include "server/store/bucket.h"
#include "server/store/budget.h"
#include "server/store/reclaim.h"

/* In keys per ten buckets, which have 70 slots. */
enum {
    MAX_LOAD = 58,
    MIN_LOAD = 41,
    LOAD_AFTER_RESIZE = 55
};
enum {
    BYTES_PER_BUCKET = sizeof(struct bucket) + sizeof(uint32_t)
};

#define NO_BUCKET_ALARM UINT32_MAX
/* Expiries past the year 2500 count as that in the mean, so that the sum cannot overflow. */
#define LATEST_SUMMED_EXPIRY (INT64_C(1) << 44)

static _Alignas(64) _Atomic int64_t earliest_alarm = NO_ALARM;

void table_init(struct table *table)
{
    for (unsigned stripe = 0; stripe < STRIPE_COUNT; stripe++) {
        atomic_init(&table->segments[stripe].alarm, NO_ALARM);
        table->segments[stripe].alarm_origin = clock_now();
    }
}

static struct buckets buckets_of(const struct table *table, unsigned stripe)
{
    return buckets_unpack(atomic_load_explicit(&table->buckets[stripe], memory_order_acquire));
}

/* Finding */

struct location {
    uint32_t bucket;
    unsigned slot;
};

/* Returns the first item on the hash's probe path that `accept` takes. */
static inline __attribute__((always_inline)) struct item *
probe(struct buckets buckets, uint64_t hash, bool (*accept)(const struct item *, const void *),
      const void *wanted, struct location *location)
{
    uint32_t index = buckets_home(buckets, hash_position(hash));
    for (uint32_t left = buckets.count; left > 0; left--, index = buckets_next(buckets, index)) {
        const struct bucket *bucket = &buckets.array[index];
        uint64_t tags = RELAXED_LOAD(bucket->tags);
        for (uint64_t match = tags_matching(tags, hash_tag(hash)); match; match &= match - 1) {
            *location = (struct location){index, first_match(match)};
            uint64_t slot =
                atomic_load_explicit(&bucket->slots[location->slot], memory_order_acquire);
            if (slot && slot_position(slot) == hash_position(hash) &&
                accept(slot_item(slot), wanted))
                return slot_item(slot);
        }
        if (!tags_overflow(tags))
            break;
    }
    return NULL;
}

static bool has_name(const struct item *item, const void *name)
{
    return bytes_equal(item_key(item), *(const struct bytes *)name);
}

static bool is_item(const struct item *item, const void *wanted)
{
    return !wanted || item == wanted;
}

struct item *table_find(const struct table *table, uint64_t hash, struct bytes name)
{
    struct location location;
    return probe(buckets_of(table, hash_stripe(hash)), hash, has_name, &name, &location);
}

struct item *table_guess(const struct table *table, uint64_t hash)
{
    struct location location;
    return probe(buckets_of(table, hash_stripe(hash)), hash, is_item, NULL, &location);
}

const void *table_home(const struct table *table, uint64_t hash)
{
    struct buckets buckets = buckets_of(table, hash_stripe(hash));
    return buckets.count ? &buckets.array[buckets_home(buckets, hash_position(hash))] : NULL;
}

static struct location locate(struct buckets buckets, uint64_t hash, const struct item *item)
{
    struct location location = {0};
    const struct item *found = probe(buckets, hash, is_item, item, &location);
    assert(found);
    (void)found;
    return location;
}

/* Alarms */

int64_t tables_alarm(void)
{
    return RELAXED_LOAD(earliest_alarm);
}

void tables_take_alarm(void)
{
    earliest_alarm = NO_ALARM;
}

void tables_lower_alarm(int64_t time)
{
    int64_t alarm = earliest_alarm;
    while (time < alarm && !atomic_compare_exchange_weak(&earliest_alarm, &alarm, time))
        continue;
}

/* A time over 49 days from the origin gets an early alarm, which costs one needless look. */
static uint32_t bucket_alarm_for(const struct segment *segment, int64_t time)
{
    int64_t offset = time - segment->alarm_origin;
    return offset < 0 ? 0 : offset < NO_BUCKET_ALARM ? (uint32_t)offset : NO_BUCKET_ALARM - 1;
}

static void lower(uint32_t *alarm, uint32_t time)
{
    if (time < *alarm)
        *alarm = time;
}

static void count_expiry(struct segment *segment, int64_t expires_at, int change)
{
    if (expires_at == NEVER_EXPIRES)
        return;
    int64_t summed = expires_at < LATEST_SUMMED_EXPIRY ? expires_at : LATEST_SUMMED_EXPIRY;
    RELAXED_ADD(segment->volatile_keys, (uint32_t)change);
    RELAXED_ADD(segment->expiry_sum, (uint64_t)(summed * change));
}

/* Alarms only ever move earlier here. table_list_expired() corrects those that ring for nothing. */
static void change_expiry(struct table *table, uint64_t hash, const struct item *item, int64_t from,
                          int64_t to)
{
    struct segment *segment = &table->segments[hash_stripe(hash)];
    count_expiry(segment, from, -1);
    count_expiry(segment, to, +1);
    if ((uint64_t)to >= (uint64_t)from)
        return;

    struct buckets buckets = buckets_of(table, hash_stripe(hash));
    uint32_t bucket = locate(buckets, hash, item).bucket;
    lower(&buckets_alarms(buckets)[bucket], bucket_alarm_for(segment, to));
    if (to < RELAXED_LOAD(segment->alarm)) {
        segment->alarm = to;
        tables_lower_alarm(to);
    }
}

/* Keeps the present within the reach of 32-bit alarms. */
static void move_alarm_origin(struct segment *segment, struct buckets buckets, int64_t now)
{
    if ((uint64_t)(now - segment->alarm_origin) < NO_BUCKET_ALARM / 2)
        return;
    int64_t old_origin = segment->alarm_origin;
    segment->alarm_origin = now - 1;
    uint32_t *alarms = buckets_alarms(buckets);
    for (uint32_t i = 0; i < buckets.count; i++)
        if (alarms[i] != NO_BUCKET_ALARM)
            alarms[i] = alarms[i] ? bucket_alarm_for(segment, old_origin + alarms[i]) : 0;
}

/* Changing */

/* Returns the bucket that had room. */
static uint32_t place(struct buckets buckets, uint8_t tag, uint64_t slot)
{
    for (uint32_t index = buckets_home(buckets, slot_position(slot));;
         index = buckets_next(buckets, index)) {
        struct bucket *bucket = &buckets.array[index];
        uint64_t tags = RELAXED_LOAD(bucket->tags), free_slots = tags_matching(tags, 0);
        if (free_slots) {
            unsigned i = first_match(free_slots);
            atomic_store_explicit(&bucket->slots[i], slot, memory_order_release);
            RELAXED_STORE(bucket->tags, tags | (uint64_t)tag << i * 8);
            return index;
        }
        if (tags_overflow(tags) < OVERFLOW_MAX)
            RELAXED_STORE(bucket->tags, tags + (UINT64_C(1) << OVERFLOW_SHIFT));
    }
}

static size_t allocation_size(uint32_t bucket_count)
{
    size_t lines = ((size_t)bucket_count * BYTES_PER_BUCKET + 63) / 64;
    return bucket_count ? memory_size_class(lines * 64) : 0;
}

static void copy_slots(struct buckets from, struct buckets to)
{
    memset(buckets_alarms(to), 0xff, to.count * sizeof(uint32_t));
    for (uint32_t index = 0; index < from.count; index++) {
        const struct bucket *bucket = &from.array[index];
        uint64_t tags = RELAXED_LOAD(bucket->tags);
        for (unsigned i = 0; i < BUCKET_SLOTS; i++, tags >>= 8) {
            if (!(uint8_t)tags)
                continue;
            uint32_t placed = place(to, (uint8_t)tags, RELAXED_LOAD(bucket->slots[i]));
            lower(&buckets_alarms(to)[placed], buckets_alarms(from)[index]);
        }
    }
}

static bool resize(struct table *table, unsigned stripe, uint32_t keys)
{
    struct buckets old = buckets_of(table, stripe), fresh = {0};
    size_t size = allocation_size((keys * 10 + LOAD_AFTER_RESIZE - 1) / LOAD_AFTER_RESIZE);
    size_t old_size = allocation_size(old.count);
    if (size == old_size)
        return true;
    if (size) {
        fresh.count = (uint32_t)(size / BYTES_PER_BUCKET);
        fresh.array = fresh.count <= POSITION_COUNT ? memory_try_lines(size) : NULL;
        if (!fresh.array)
            return false;
        copy_slots(old, fresh);
    }
    atomic_store_explicit(&table->buckets[stripe], buckets_pack(fresh), memory_order_release);
    budget_charge_index((int64_t)size - (int64_t)old_size);
    if (old.array)
        reclaim_free(old.array, old_size);
    return true;
}

bool table_insert(struct table *table, uint64_t hash, struct item *item)
{
    unsigned stripe = hash_stripe(hash);
    struct segment *segment = &table->segments[stripe];
    uint32_t keys = RELAXED_LOAD(segment->keys) + 1;
    if (keys * 10 > buckets_of(table, stripe).count * MAX_LOAD && !resize(table, stripe, keys))
        return false;

    place(buckets_of(table, stripe), hash_tag(hash), slot_pack(item, hash_position(hash)));
    RELAXED_STORE(segment->keys, keys);
    change_expiry(table, hash, item, NEVER_EXPIRES, item_expiry(item));
    return true;
}

void table_replace(struct table *table, uint64_t hash, const struct item *old, struct item *fresh)
{
    struct buckets buckets = buckets_of(table, hash_stripe(hash));
    struct location at = locate(buckets, hash, old);
    atomic_store_explicit(&buckets.array[at.bucket].slots[at.slot],
                          slot_pack(fresh, hash_position(hash)), memory_order_release);
    change_expiry(table, hash, fresh, item_expiry(old), item_expiry(fresh));
}

void table_remove(struct table *table, uint64_t hash, const struct item *item)
{
    unsigned stripe = hash_stripe(hash);
    struct buckets buckets = buckets_of(table, stripe);
    struct location at = locate(buckets, hash, item);
    struct bucket *bucket = &buckets.array[at.bucket];
    RELAXED_STORE(bucket->tags, RELAXED_LOAD(bucket->tags) & ~(UINT64_C(0xff) << at.slot * 8));
    RELAXED_STORE(bucket->slots[at.slot], 0);

    for (uint32_t index = buckets_home(buckets, hash_position(hash)); index != at.bucket;
         index = buckets_next(buckets, index)) {
        uint64_t tags = RELAXED_LOAD(buckets.array[index].tags);
        if (tags_overflow(tags) < OVERFLOW_MAX)
            RELAXED_STORE(buckets.array[index].tags, tags - (UINT64_C(1) << OVERFLOW_SHIFT));
    }

    struct segment *segment = &table->segments[stripe];
    uint32_t keys = RELAXED_LOAD(segment->keys) - 1;
    RELAXED_STORE(segment->keys, keys);
    count_expiry(segment, item_expiry(item), -1);
    /* If it cannot shrink, it is merely larger than it need be. */
    if (keys == 0 || keys * 10 + MIN_LOAD < buckets.count * MIN_LOAD)
        resize(table, stripe, keys);
}

void table_set_expiry(struct table *table, uint64_t hash, struct item *item, int64_t expires_at)
{
    change_expiry(table, hash, item, item_expiry(item), expires_at);
    RELAXED_STORE(item->expires_at, expires_at);
}

/* Listing */

struct table_totals table_totals(const struct table *table)
{
    struct table_totals totals = {0};
    double expiry_sum = 0;
    for (unsigned stripe = 0; stripe < STRIPE_COUNT; stripe++) {
        const struct segment *segment = &table->segments[stripe];
        totals.keys += RELAXED_LOAD(segment->keys);
        totals.volatile_keys += RELAXED_LOAD(segment->volatile_keys);
        expiry_sum += (double)RELAXED_LOAD(segment->expiry_sum);
    }
    if (totals.volatile_keys)
        totals.mean_expiry = (int64_t)(expiry_sum / (double)totals.volatile_keys);
    return totals;
}

uint32_t table_scan(const struct table *table, unsigned stripe, uint32_t position,
                    void (*visit)(void *context, struct item *), void *context)
{
    struct buckets buckets = buckets_of(table, stripe);
    if (buckets.count == 0)
        return POSITION_COUNT;
    uint32_t index = buckets_home(buckets, position);
    uint32_t end =
        (uint32_t)((((uint64_t)(index + 1) << POSITION_BITS) + buckets.count - 1) / buckets.count);

    for (uint32_t left = buckets.count; left > 0; left--, index = buckets_next(buckets, index)) {
        const struct bucket *bucket = &buckets.array[index];
        for (unsigned i = 0; i < BUCKET_SLOTS; i++) {
            uint64_t slot = RELAXED_LOAD(bucket->slots[i]);
            if (slot && slot_position(slot) >= position && slot_position(slot) < end)
                visit(context, slot_item(slot));
        }
        if (!tags_overflow(RELAXED_LOAD(bucket->tags)))
            break;
    }
    return end;
}

static size_t list_bucket(const struct bucket *bucket, struct item **items)
{
    size_t count = 0;
    for (unsigned i = 0; i < BUCKET_SLOTS; i++) {
        items[count] = slot_item(RELAXED_LOAD(bucket->slots[i]));
        if (items[count])
            __builtin_prefetch(items[count++]);
    }
    return count;
}

size_t table_list_any(const struct table *table, unsigned stripe, struct item **items,
                      size_t capacity)
{
    struct buckets buckets = buckets_of(table, stripe);
    size_t count = 0;
    if (buckets.count <= capacity / BUCKET_SLOTS) {
        for (uint32_t index = 0; index < buckets.count; index++)
            count += list_bucket(&buckets.array[index], items + count);
        return count;
    }
    /* Emptying one range after another would crowd the rest together when the segment shrinks. */
    uint32_t stride = buckets.count / (uint32_t)(capacity / BUCKET_SLOTS);
    while (count == 0)
        for (uint32_t index = (uint32_t)random_below(buckets.count), left = buckets.count / stride;
             left > 0 && count + BUCKET_SLOTS <= capacity; left--, index += stride)
            count += list_bucket(&buckets.array[index % buckets.count], items + count);
    return count;
}

size_t table_list_expired(struct table *table, unsigned stripe, int64_t now, struct item **items,
                          size_t capacity)
{
    struct segment *segment = &table->segments[stripe];
    struct buckets buckets = buckets_of(table, stripe);
    move_alarm_origin(segment, buckets, now);
    uint32_t present = bucket_alarm_for(segment, now), earliest = NO_BUCKET_ALARM;
    size_t count = 0;

    for (uint32_t index = 0; index < buckets.count; index++) {
        uint32_t *alarm = &buckets_alarms(buckets)[index];
        if (*alarm <= present) {
            if (count + BUCKET_SLOTS > capacity)
                return count;
            struct item *candidates[BUCKET_SLOTS];
            size_t candidate_count = list_bucket(&buckets.array[index], candidates);
            *alarm = NO_BUCKET_ALARM;
            for (size_t i = 0; i < candidate_count; i++) {
                if (item_has_expired(candidates[i], now))
                    items[count++] = candidates[i];
                else if (item_expiry(candidates[i]) != NEVER_EXPIRES)
                    lower(alarm, bucket_alarm_for(segment, item_expiry(candidates[i])));
            }
        }
        lower(&earliest, *alarm);
    }
    segment->alarm = earliest == NO_BUCKET_ALARM ? NO_ALARM : segment->alarm_origin + earliest;
    return count;
}
