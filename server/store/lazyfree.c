#include "server/store/lazyfree.h"

#include "server/base/counters.h"
#include "server/base/macros.h"
#include "server/store/budget.h"
#include "server/store/reclaim.h"

enum {
    LARGEST_FREED_INLINE = 64 * 1024,
    /* One part in this many of maxmemory may be waiting beyond the limit. */
    TOLERATED_SHARE = 16
};

static _Alignas(CACHE_LINE) _Atomic size_t pending_bytes;
static _Thread_local size_t grown_bytes;

static void destroy_in_background(void *pointer)
{
    struct object *object = pointer;
    size_t bytes = object->bytes;
    object->type->destroy(object);
    pending_bytes -= bytes;
    counter_add_unattached(COUNTER_LAZYFREE_PENDING, -1);
    counter_add_unattached(COUNTER_LAZYFREED_OBJECTS, 1);
}

/* Deleting alone never brings this about, since it only moves bytes from the store to here. */
bool lazyfree_is_far_behind(void)
{
    size_t pending = RELAXED_LOAD(pending_bytes);
    if (LIKELY(pending == 0))
        return false;
    size_t limit = budget_byte_limit(), tolerated = limit / TOLERATED_SHARE;
    return pending > tolerated && budget_used_bytes() + pending > limit + tolerated;
}

void lazyfree_dispose(struct object *object)
{
    if (object->bytes <= LARGEST_FREED_INLINE) {
        object->type->destroy(object);
    } else if (object->bytes <= grown_bytes && lazyfree_is_far_behind()) {
        grown_bytes -= object->bytes;
        object->type->destroy(object);
    } else {
        pending_bytes += object->bytes;
        counter_add(COUNTER_LAZYFREE_PENDING, 1);
        reclaim_in_background(destroy_in_background, object);
    }
}

void lazyfree_note_growth(size_t bytes)
{
    grown_bytes += bytes;
}

void lazyfree_end_transaction(void)
{
    grown_bytes = 0;
}
