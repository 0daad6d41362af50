/*
 * Bytes and keys in use, against their limits. A thread adds its own changes to the shared totals
 * now and then, so it sees its own work exactly and others' a few kilobytes late.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Zero is no limit. */
void budget_set_limits(size_t bytes, size_t keys);
/* Nothing is then evicted or refused. Compression and compaction still aim at the byte limit. */
void budget_waive_limits(bool are_waived);
size_t budget_byte_limit(void);
bool budget_has_limits(void);

void budget_charge(int64_t bytes, int64_t keys);
/* For the table, the policies and the advisor, as opposed to the data. */
void budget_charge_index(int64_t bytes);
/* Returns the bytes that this thread has added since it last asked, leaving removals aside. */
size_t budget_take_added_bytes(void);
void budget_publish(void);
/* In a large, full cache a thread removes what it adds, so it can leave the totals' line alone. */
void budget_publish_unless_full(void);

size_t budget_used_bytes(void);
size_t budget_used_keys(void);
size_t budget_peak_bytes(void);
void budget_reset_peak(void);

bool budget_is_exceeded(void);
/* Whether there are so many keys, and no count to keep to, that a few more or less are no matter.
 */
bool budget_is_approximate(void);
bool budget_has_room_for_a_key(void);
/* Whether something of this size could stay, were everything else evicted. */
bool budget_could_hold(size_t bytes);

/* Whether this thread has added more than it has removed since it last called budget_forgive(). */
bool budget_is_in_debt(void);
/* How many bytes more. It is negative if the thread has removed more. */
int64_t budget_debt_bytes(void);
void budget_forgive(void);
