#include "server/store/copy_on_write.h"

#include "server/store/budget.h"

/* An eviction writes to several pages, and a page holds dozens of keys. */
enum {
    EVICTED_SHARE = 64
};

_Alignas(CACHE_LINE) _Atomic bool copy_on_write_hides_reads;
static _Atomic bool has_child;
static _Alignas(CACHE_LINE) _Atomic int64_t evictions_left;

void copy_on_write_begin(void)
{
    evictions_left = (int64_t)(budget_used_keys() / EVICTED_SHARE);
    has_child = true;
    copy_on_write_hides_reads = true;
}

void copy_on_write_end(void)
{
    copy_on_write_hides_reads = false;
    has_child = false;
}

bool copy_on_write_has_child(void)
{
    return RELAXED_LOAD(has_child);
}

void copy_on_write_note_evictions(size_t count)
{
    if (copy_on_write_is_avoided() &&
        atomic_fetch_sub(&evictions_left, (int64_t)count) < (int64_t)count)
        copy_on_write_hides_reads = false;
}
