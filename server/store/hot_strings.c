#include "server/store/hot_strings.h"

#include "server/store/budget.h"
#include "server/store/compression_pass.h"
#include "server/store/copy_on_write.h"
#include "server/store/eviction.h"
#include "server/store/item_string.h"
#include "server/store/recode.h"
#include "server/store/shards.h"
#include "server/store/suspension.h"

/* A string that has to wait is still hot at its next reads. */
enum {
    BYTES_AT_ONCE = 256 * 1024
};

static _Thread_local size_t expanded_bytes;

/* Otherwise a read would have a write refused, take a replica over its limit, or break a pause. */
static bool may_evict(void)
{
    return eviction_is_allowed() && budget_has_limits() && !shards_are_empty() &&
           !store_upkeep_is_held_back();
}

static bool find_room(const struct item *item)
{
    size_t size = item_size_for(item_key(item).length, item_string_length(item));
    return (budget_used_bytes() + size <= budget_byte_limit() + item_size(item) || may_evict()) &&
           compression_pass_grant_hot_room(size);
}

static void expand(struct key_note key)
{
    if (expanded_bytes >= BYTES_AT_ONCE || copy_on_write_has_child())
        return;
    enum lock_result locked;
    struct item *item = recode_lock(key, &locked);
    if (!item)
        return;
    const struct item *plain =
        item_is_compressed(item) && find_room(item) ? recode_expand(item) : NULL;
    expanded_bytes += plain ? item_size(plain) : 0;
    recode_unlock(key, locked);
}

void hot_strings_expand(void)
{
    expanded_bytes = 0;
    heat_count_notes(expand);
    if (expanded_bytes > 0)
        eviction_settle();
}
