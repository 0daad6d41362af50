#include "server/store/alarms.h"

#define NO_BUCKET_ALARM UINT32_MAX

static _Alignas(CACHE_LINE) _Atomic int64_t store_alarm = NO_ALARM;

static int64_t earlier(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static void lower(_Atomic int64_t *alarm, int64_t time)
{
    int64_t seen = *alarm;
    while (time < seen && !atomic_compare_exchange_weak(alarm, &seen, time))
        continue;
}

static void lower_from_table(struct table *table, int64_t time)
{
    lower(&table->alarm, time);
    lower(&store_alarm, time);
}

static void lower_from_group(struct table *table, unsigned group, int64_t time)
{
    lower(&table->group_alarms[group], time);
    lower_from_table(table, time);
}

/* Within a segment */

/* A time over 49 days from the origin gets an early alarm, which costs one needless look. */
static uint32_t bucket_alarm_for(const struct segment *segment, int64_t time)
{
    int64_t offset = time - segment->alarm_origin;
    return offset < 0 ? 0 : offset < NO_BUCKET_ALARM ? (uint32_t)offset : NO_BUCKET_ALARM - 1;
}

void alarms_set(struct table *table, unsigned stripe, uint32_t bucket, int64_t time)
{
    struct buckets buckets = table_buckets(table, stripe);
    struct segment *segment = buckets_segment(buckets, stripe);
    bucket_alarm_lower(&buckets_alarms(buckets)[bucket], bucket_alarm_for(segment, time));
    if (time < RELAXED_LOAD(segment->alarm)) {
        segment->alarm = time;
        lower_from_group(table, stripe / GROUP_STRIPES, time);
    }
}

/* Looking into an object is a cache miss, which a table with no TTL in any is spared. */
int64_t alarm_of_item(const struct table *table, const struct item *item)
{
    int64_t expiry = item_expiry(item) == NEVER_EXPIRES ? NO_ALARM : item_expiry(item);
    return RELAXED_LOAD(table->keys_with_part_ttls) ? earlier(expiry, alarm_of_parts(item))
                                                    : expiry;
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

void alarms_list_expired(struct table *table, unsigned stripe, int64_t now, size_t most_buckets,
                         struct due_items *due)
{
    due->count = due->searched_buckets = 0;
    struct buckets buckets = table_buckets(table, stripe);
    if (buckets.count == 0)
        return;
    struct segment *segment = buckets_segment(buckets, stripe);
    move_alarm_origin(segment, buckets, now);
    uint32_t present = bucket_alarm_for(segment, now), earliest = NO_BUCKET_ALARM;

    for (uint32_t index = 0; index < buckets.count; index++) {
        uint32_t *alarm = &buckets_alarms(buckets)[index];
        /* Any time before the origin is 0 too. */
        if (*alarm < present || *alarm == 0) {
            if (due->count + BUCKET_SLOTS > COUNT_OF(due->items) ||
                due->searched_buckets == most_buckets)
                return;
            due->searched_buckets++;
            struct item *candidates[BUCKET_SLOTS];
            size_t candidate_count = bucket_list(&buckets.array[index], candidates);
            *alarm = NO_BUCKET_ALARM;
            for (size_t i = 0; i < candidate_count; i++) {
                int64_t time = alarm_of_item(table, candidates[i]);
                if (time < now)
                    due->items[due->count++] = candidates[i];
                else if (time != NO_ALARM)
                    bucket_alarm_lower(alarm, bucket_alarm_for(segment, time));
            }
        }
        bucket_alarm_lower(&earliest, *alarm);
    }
    segment->alarm = earliest == NO_BUCKET_ALARM ? NO_ALARM : segment->alarm_origin + earliest;
}

int64_t alarm_of_segment(const struct table *table, unsigned stripe)
{
    struct buckets buckets = table_buckets(table, stripe);
    return buckets.count ? buckets_segment(buckets, stripe)->alarm : NO_ALARM;
}

/* Above the segments */

int64_t alarm_of_store(void)
{
    return RELAXED_LOAD(store_alarm);
}

static int64_t earliest_in_group(const struct table *table, unsigned group)
{
    atomic_thread_fence(memory_order_seq_cst);
    int64_t earliest = NO_ALARM;
    for (unsigned i = 0; i < GROUP_STRIPES; i++)
        earliest = earlier(earliest, alarm_of_segment(table, group * GROUP_STRIPES + i));
    return earliest;
}

static int64_t earliest_in_table(const struct table *table)
{
    int64_t earliest = NO_ALARM;
    for (unsigned group = 0; group < GROUP_COUNT; group++)
        earliest = earlier(earliest, table->group_alarms[group]);
    return earliest;
}

/* The first look may miss a writer, and overwrite what it set. The second then sees that writer. */

void alarms_reset_group(struct table *table, unsigned group)
{
    table->group_alarms[group] = earliest_in_group(table, group);
    lower_from_group(table, group, earliest_in_group(table, group));
}

void alarms_reset_table(struct table *table)
{
    table->alarm = earliest_in_table(table);
    lower_from_table(table, earliest_in_table(table));
}

void alarms_reset_store(int64_t (*earliest)(void))
{
    store_alarm = earliest();
    lower(&store_alarm, earliest());
}
