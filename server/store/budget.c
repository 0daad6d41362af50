#include "server/store/budget.h"

#include <stdlib.h>

#include "server/base/counters.h"

enum {
    UNPUBLISHED_BYTES = 8 * 1024,
    UNPUBLISHED_KEYS = 32,
    ALWAYS_FITS = 1024,
    FEWEST_KEYS_TO_APPROXIMATE = 16384
};

struct amount {
    int64_t bytes, keys;
};

static struct {
    _Alignas(64) _Atomic int64_t byte_limit;
    _Atomic int64_t key_limit, intended_bytes;
    _Alignas(64) _Atomic int64_t bytes;
    _Atomic int64_t keys, peak_bytes;
} shared = {.byte_limit = INT64_MAX, .key_limit = INT64_MAX, .intended_bytes = INT64_MAX};

static _Thread_local struct amount unpublished, debt;
static _Thread_local size_t added_bytes;

static int64_t intended_keys = INT64_MAX;
static bool limits_are_waived;

void budget_waive_limits(bool are_waived)
{
    limits_are_waived = are_waived;
    shared.byte_limit = are_waived ? INT64_MAX : shared.intended_bytes;
    shared.key_limit = are_waived ? INT64_MAX : intended_keys;
}

void budget_set_limits(size_t bytes, size_t keys)
{
    shared.intended_bytes = bytes ? (int64_t)bytes : INT64_MAX;
    intended_keys = keys ? (int64_t)keys : INT64_MAX;
    budget_waive_limits(limits_are_waived);
}

size_t budget_byte_limit(void)
{
    return (size_t)RELAXED_LOAD(shared.intended_bytes);
}

bool budget_has_limits(void)
{
    return RELAXED_LOAD(shared.byte_limit) < INT64_MAX ||
           RELAXED_LOAD(shared.key_limit) < INT64_MAX;
}

static void publish(void)
{
    shared.bytes += unpublished.bytes;
    shared.keys += unpublished.keys;
    unpublished = (struct amount){0};
}

void budget_publish(void)
{
    if (unpublished.bytes || unpublished.keys)
        publish();
    int64_t bytes = RELAXED_LOAD(shared.bytes);
    if (bytes > RELAXED_LOAD(shared.peak_bytes))
        RELAXED_STORE(shared.peak_bytes, bytes);
}

void budget_charge(int64_t bytes, int64_t keys)
{
    added_bytes += bytes > 0 ? (size_t)bytes : 0;
    debt.bytes += bytes;
    debt.keys += keys;
    unpublished.bytes += bytes;
    unpublished.keys += keys;
    if (labs(unpublished.bytes) > UNPUBLISHED_BYTES || labs(unpublished.keys) > UNPUBLISHED_KEYS)
        publish();
}

size_t budget_take_added_bytes(void)
{
    size_t bytes = added_bytes;
    added_bytes = 0;
    return bytes;
}

void budget_charge_index(int64_t bytes)
{
    counter_add(COUNTER_INDEX_BYTES, bytes);
    budget_charge(bytes, 0);
}

static struct amount in_use(void)
{
    return (struct amount){RELAXED_LOAD(shared.bytes) + unpublished.bytes,
                           RELAXED_LOAD(shared.keys) + unpublished.keys};
}

size_t budget_used_bytes(void)
{
    /* Another thread may have published a removal before the addition was. */
    int64_t bytes = in_use().bytes;
    return bytes > 0 ? (size_t)bytes : 0;
}

size_t budget_used_keys(void)
{
    int64_t keys = in_use().keys;
    return keys > 0 ? (size_t)keys : 0;
}

size_t budget_peak_bytes(void)
{
    size_t used = budget_used_bytes(), peak = (size_t)RELAXED_LOAD(shared.peak_bytes);
    return used > peak ? used : peak;
}

void budget_reset_peak(void)
{
    shared.peak_bytes = 0;
}

bool budget_is_exceeded(void)
{
    struct amount used = in_use();
    return used.bytes > RELAXED_LOAD(shared.byte_limit) ||
           used.keys > RELAXED_LOAD(shared.key_limit);
}

bool budget_is_approximate(void)
{
    int64_t keys = in_use().keys;
    return keys >= FEWEST_KEYS_TO_APPROXIMATE && keys < RELAXED_LOAD(shared.key_limit);
}

void budget_publish_unless_full(void)
{
    struct amount used = in_use();
    if (used.bytes < RELAXED_LOAD(shared.byte_limit) - UNPUBLISHED_BYTES ||
        used.keys < FEWEST_KEYS_TO_APPROXIMATE || RELAXED_LOAD(shared.key_limit) < INT64_MAX)
        budget_publish();
}

bool budget_has_room_for_a_key(void)
{
    return in_use().keys < RELAXED_LOAD(shared.key_limit);
}

bool budget_could_hold(size_t bytes)
{
    size_t limit = (size_t)RELAXED_LOAD(shared.byte_limit);
    if (bytes <= ALWAYS_FITS || bytes <= limit / 2)
        return true;
    return bytes <= limit && (int64_t)(limit - bytes) >= counter_total(COUNTER_INDEX_BYTES);
}

bool budget_is_in_debt(void)
{
    return debt.bytes > 0 || debt.keys > 0;
}

int64_t budget_debt_bytes(void)
{
    return debt.bytes;
}

void budget_forgive(void)
{
    debt = (struct amount){0};
}
