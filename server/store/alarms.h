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

/* These two need the stripe. */
void alarms_set(struct table *table, unsigned stripe, uint32_t bucket, int64_t time);
/* Lists up to `capacity` expired items, at least 7, for the caller to remove. */
size_t alarms_list_expired(struct table *table, unsigned stripe, int64_t now, struct item **items,
                           size_t capacity);

/* These need only a read section. */
int64_t alarm_of_segment(const struct table *table, unsigned stripe);
int64_t alarm_of_store(void);

/* Each sets an alarm by those below it. `earliest` gives that of all the tables' alarms. */
void alarms_reset_group(struct table *table, unsigned group);
void alarms_reset_table(struct table *table);
void alarms_reset_store(int64_t (*earliest)(void));
