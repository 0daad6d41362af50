#include "server/store/table.h"

#include <assert.h>

#include "server/base/clock.h"
#include "server/base/memory.h"
#include "server/base/random.h"
#include "server/store/alarms.h"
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

/* Expiries past the year 2500 count as that in the mean, so that the sum cannot overflow. */
#define LATEST_SUMMED_EXPIRY (INT64_C(1) << 44)

void table_init(struct table *table)
{
    for (unsigned group = 0; group < GROUP_COUNT; group++)
        atomic_init(&table->group_alarms[group], NO_ALARM);
    atomic_init(&table->alarm, NO_ALARM);
}

void table_release(struct table *table)
{
    for (unsigned index = 0; index < GROUP_COUNT; index++) {
        struct table_group *group = table->groups[index];
        if (group) {
            budget_charge_index(-(int64_t)sizeof *group);
            reclaim_free(group, sizeof *group);
        }
    }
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
    return probe(table_buckets(table, hash_stripe(hash)), hash, has_name, &name, &location);
}

struct item *table_guess(const struct table *table, uint64_t hash)
{
    struct location location;
    return probe(table_buckets(table, hash_stripe(hash)), hash, is_item, NULL, &location);
}

const void *table_home(const struct table *table, uint64_t hash)
{
    struct buckets buckets = table_buckets(table, hash_stripe(hash));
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

/* Changing */

static void count_expiry(struct segment *segment, int64_t expires_at, int change)
{
    if (expires_at == NEVER_EXPIRES)
        return;
    int64_t summed = expires_at < LATEST_SUMMED_EXPIRY ? expires_at : LATEST_SUMMED_EXPIRY;
    RELAXED_ADD(segment->volatile_keys, (uint32_t)change);
    RELAXED_ADD(segment->expiry_sum, (uint64_t)(summed * change));
}

static void change_expiry(struct table *table, uint64_t hash, const struct item *item, int64_t from,
                          int64_t to)
{
    if (from == to)
        return;
    unsigned stripe = hash_stripe(hash);
    struct buckets buckets = table_buckets(table, stripe);
    count_expiry(buckets_segment(buckets, stripe), from, -1);
    count_expiry(buckets_segment(buckets, stripe), to, +1);
    if ((uint64_t)to < (uint64_t)from)
        alarms_set(table, stripe, locate(buckets, hash, item).bucket, to);
}

static void count_part_ttls(struct table *table, const struct item *item, int change)
{
    struct object *object = item_object(item);
    if (object && UNLIKELY(object->type->parts) && *object->type->parts->is_counted(object))
        table->keys_with_part_ttls += (size_t)change;
}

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
    size_t lines = ((size_t)bucket_count * BYTES_PER_BUCKET + sizeof(struct segment) + 63) / 64;
    return bucket_count ? memory_size_class(lines * 64) : 0;
}

static int64_t charge_for(size_t size)
{
    return size ? (int64_t)memory_footprint(size) : 0;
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
            bucket_alarm_lower(&buckets_alarms(to)[placed], buckets_alarms(from)[index]);
        }
    }
}

/* Holders of the group's other stripes may be at it too. NULL if memory ran out. */
static struct table_group *group_for_writing(struct table *table, unsigned stripe)
{
    struct table_group *_Atomic *slot = &table->groups[stripe / GROUP_STRIPES];
    struct table_group *group = *slot, *fresh;
    if (group || !(fresh = memory_try_lines(sizeof *fresh)))
        return group;
    if (!atomic_compare_exchange_strong(slot, &group, fresh)) {
        memory_free(fresh);
        return group;
    }
    budget_charge_index(sizeof *fresh);
    return fresh;
}

/* A segment moves into the stripe if that has room, and stays there for as long as it has keys. */
static void move_totals(struct buckets old, struct buckets *fresh, unsigned stripe)
{
    bool *stripe_has_segment = &all_stripes[stripe].has_segment;
    fresh->is_in_stripe = fresh->count && (old.is_in_stripe || !*stripe_has_segment);
    if (fresh->is_in_stripe != old.is_in_stripe)
        *stripe_has_segment = fresh->is_in_stripe;
    if (!fresh->count || old.is_in_stripe)
        return;
    const struct segment empty = {.alarm = NO_ALARM, .alarm_origin = clock_now()};
    const struct segment *from = old.count ? buckets_segment(old, stripe) : &empty;
    struct segment *to = buckets_segment(*fresh, stripe);
    RELAXED_STORE(to->keys, RELAXED_LOAD(from->keys));
    RELAXED_STORE(to->volatile_keys, RELAXED_LOAD(from->volatile_keys));
    RELAXED_STORE(to->expiry_sum, RELAXED_LOAD(from->expiry_sum));
    RELAXED_STORE(to->alarm, RELAXED_LOAD(from->alarm));
    to->alarm_origin = from->alarm_origin;
}

static bool resize(struct table *table, unsigned stripe, uint32_t keys)
{
    struct buckets old = table_buckets(table, stripe), fresh = {0};
    size_t size = allocation_size((keys * 10 + LOAD_AFTER_RESIZE - 1) / LOAD_AFTER_RESIZE);
    size_t old_size = allocation_size(old.count);
    if (size == old_size)
        return true;
    struct table_group *group = group_for_writing(table, stripe);
    if (!group)
        return false;
    if (size) {
        fresh.count = (uint32_t)((size - sizeof(struct segment)) / BYTES_PER_BUCKET);
        fresh.array = fresh.count <= POSITION_COUNT ? memory_try_lines(size) : NULL;
        if (!fresh.array)
            return false;
        copy_slots(old, fresh);
    }
    move_totals(old, &fresh, stripe);
    group->buckets[stripe % GROUP_STRIPES] = buckets_pack(fresh);
    budget_charge_index(charge_for(size) - charge_for(old_size));
    if (old.array)
        reclaim_free(old.array, old_size);
    return true;
}

bool table_insert(struct table *table, uint64_t hash, struct item *item)
{
    unsigned stripe = hash_stripe(hash);
    uint32_t keys = (uint32_t)table_keys_in(table, stripe) + 1;
    if (keys * 10 > table_buckets(table, stripe).count * MAX_LOAD && !resize(table, stripe, keys))
        return false;

    struct buckets buckets = table_buckets(table, stripe);
    place(buckets, hash_tag(hash), slot_pack(item, hash_position(hash)));
    RELAXED_STORE(buckets_segment(buckets, stripe)->keys, keys);
    change_expiry(table, hash, item, NEVER_EXPIRES, item_expiry(item));
    count_part_ttls(table, item, +1);
    return true;
}

void table_replace(struct table *table, uint64_t hash, const struct item *old, struct item *fresh)
{
    struct buckets buckets = table_buckets(table, hash_stripe(hash));
    struct location at = locate(buckets, hash, old);
    atomic_store_explicit(&buckets.array[at.bucket].slots[at.slot],
                          slot_pack(fresh, hash_position(hash)), memory_order_release);
    change_expiry(table, hash, fresh, item_expiry(old), item_expiry(fresh));
    count_part_ttls(table, fresh, +1);
    count_part_ttls(table, old, -1);
}

void table_remove(struct table *table, uint64_t hash, const struct item *item)
{
    unsigned stripe = hash_stripe(hash);
    struct buckets buckets = table_buckets(table, stripe);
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

    struct segment *segment = buckets_segment(buckets, stripe);
    uint32_t keys = RELAXED_LOAD(segment->keys) - 1;
    RELAXED_STORE(segment->keys, keys);
    count_expiry(segment, item_expiry(item), -1);
    count_part_ttls(table, item, -1);
    /* If it cannot shrink, it is merely larger than it need be. */
    if (keys == 0 || keys * 10 + MIN_LOAD < buckets.count * MIN_LOAD)
        resize(table, stripe, keys);
}

void table_set_expiry(struct table *table, uint64_t hash, struct item *item, int64_t expires_at)
{
    change_expiry(table, hash, item, item_expiry(item), expires_at);
    RELAXED_STORE(item->expires_at, expires_at);
}

void table_watch_parts(struct table *table, uint64_t hash, const struct item *item)
{
    unsigned stripe = hash_stripe(hash);
    struct object *object = item_object(item);
    int64_t time = alarm_of_parts(item);
    bool *is_counted = object->type->parts->is_counted(object);
    if (*is_counted != (time != NO_ALARM)) {
        *is_counted = time != NO_ALARM;
        table->keys_with_part_ttls += (size_t)(*is_counted ? +1 : -1);
    }
    if (time != NO_ALARM)
        alarms_set(table, stripe, locate(table_buckets(table, stripe), hash, item).bucket, time);
}

void table_rearm(struct table *table, uint64_t hash, const struct item *item)
{
    unsigned stripe = hash_stripe(hash);
    alarms_set(table, stripe, locate(table_buckets(table, stripe), hash, item).bucket,
               alarm_of_item(table, item));
}

/* Listing */

size_t table_keys_in(const struct table *table, unsigned stripe)
{
    struct buckets buckets = table_buckets(table, stripe);
    return buckets.count ? RELAXED_LOAD(buckets_segment(buckets, stripe)->keys) : 0;
}

unsigned table_next_stripe(const struct table *table, unsigned stripe)
{
    while (stripe < STRIPE_COUNT && table_buckets(table, stripe).count == 0)
        stripe += RELAXED_LOAD(table->groups[stripe / GROUP_STRIPES])
                      ? 1
                      : GROUP_STRIPES - stripe % GROUP_STRIPES;
    return stripe;
}

struct table_totals table_totals(const struct table *table)
{
    struct table_totals totals = {.keys_with_part_ttls = table->keys_with_part_ttls};
    double expiry_sum = 0;
    for (unsigned stripe = 0; (stripe = table_next_stripe(table, stripe)) < STRIPE_COUNT;
         stripe++) {
        struct buckets buckets = table_buckets(table, stripe);
        if (buckets.count == 0) /* emptied just now */
            continue;
        const struct segment *segment = buckets_segment(buckets, stripe);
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
    struct buckets buckets = table_buckets(table, stripe);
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

size_t table_list_any(const struct table *table, unsigned stripe, struct item **items,
                      size_t capacity)
{
    struct buckets buckets = table_buckets(table, stripe);
    size_t count = 0;
    if (buckets.count <= capacity / BUCKET_SLOTS) {
        for (uint32_t index = 0; index < buckets.count; index++)
            count += bucket_list(&buckets.array[index], items + count);
        return count;
    }
    /* Emptying one range after another would crowd the rest together when the segment shrinks. */
    uint32_t stride = buckets.count / (uint32_t)(capacity / BUCKET_SLOTS);
    while (count == 0)
        for (uint32_t index = (uint32_t)random_below(buckets.count), left = buckets.count / stride;
             left > 0 && count + BUCKET_SLOTS <= capacity; left--, index += stride)
            count += bucket_list(&buckets.array[index % buckets.count], items + count);
    return count;
}
