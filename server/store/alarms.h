/*
 * An alarm is a time before which nothing expires. Each bucket has one, and so does each segment,
 * each group of segments, each table and the whole store. So expiry looks only where keys are due.
 * Writers only move alarms earlier, and the search corrects those that ring for nothing.
 */
#pragma once

#include "server/store/directory.h"

#define NO_ALARM INT64_MAX

static inline void bucket_alarm_lower(uint32_t *alarm, uint32_t time)
{
    if (time < *alarm)
        *alarm = time;
}

/* These need the stripe. */

/* The earliest deadline inside the item's object. */
static inline int64_t alarm_of_parts(const struct item *item)
{
    const struct object *object = item_object(item);
    return object && UNLIKELY(object->type->parts) ? object->type->parts->earliest(object)
                                                   : NO_ALARM;
}

/* The earlier of that and its own. */
int64_t alarm_of_item(const struct table *table, const struct item *item);
void alarms_set(struct table *table, unsigned stripe, uint32_t bucket, int64_t time);

struct due_items {
    size_t count, searched_buckets;
    struct item *items[64];
};

/*
 * Lists items that have expired or have parts that are due, from up to `most_buckets` buckets whose
 * alarms ring. The caller removes each, or sets its alarm again.
 */
void alarms_list_expired(struct table *table, unsigned stripe, int64_t now, size_t most_buckets,
                         struct due_items *due);

/* These need only a read section. */
int64_t alarm_of_segment(const struct table *table, unsigned stripe);
int64_t alarm_of_store(void);

/* Each sets an alarm by those below it. `earliest` gives that of all the tables' alarms. */
void alarms_reset_group(struct table *table, unsigned group);
void alarms_reset_table(struct table *table);
void alarms_reset_store(int64_t (*earliest)(void));
