#include "server/store/write_queue.h"

#include <pthread.h>
#include <stdatomic.h>

#include "policies/deque.h"
#include "server/base/macros.h"
#include "server/store/budget.h"

enum {
    MOST_WRITES = 32 * 1024,
    /* Of maxmemory. */
    WAITING_SHARE = 64,
    DEFERRED_SHARE = 40
};

_Static_assert(sizeof(struct queued_write) == 16, "a deque needs a power of two");

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct deque queue;
static _Atomic size_t bytes[2]; /* by is_deferred */
static _Atomic size_t deferred_count;

static size_t length(void)
{
    return deque_count(&queue, sizeof(struct queued_write));
}

size_t write_queue_add(const struct queued_write *writes, size_t count)
{
    size_t lost = 0;
    pthread_mutex_lock(&lock);
    for (const struct queued_write *write = writes; write < writes + count; write++) {
        struct queued_write *place =
            length() < MOST_WRITES ? deque_push(&queue, sizeof *place) : NULL;
        if (place) {
            *place = *write;
            RELAXED_ADD(bytes[write->is_deferred], write->size);
            RELAXED_ADD(deferred_count, write->is_deferred);
        } else {
            lost += write->size;
        }
    }
    pthread_mutex_unlock(&lock);
    return lost;
}

static struct queued_write take_first(void)
{
    struct queued_write write = *(struct queued_write *)deque_at(&queue, 0, sizeof write);
    deque_pop_front(&queue, sizeof write);
    RELAXED_ADD(bytes[write.is_deferred], -(size_t)write.size);
    RELAXED_ADD(deferred_count, -(size_t)write.is_deferred);
    return write;
}

size_t write_queue_take(struct queued_write *writes, size_t most)
{
    size_t count = 0;
    pthread_mutex_lock(&lock);
    while (count < most &&
           (bytes[false] > budget_byte_limit() / WAITING_SHARE || length() > MOST_WRITES / 2))
        writes[count++] = take_first();
    pthread_mutex_unlock(&lock);
    return count;
}

bool write_queue_take_early(struct queued_write *write)
{
    pthread_mutex_lock(&lock);
    bool has_one = length() > 0;
    if (has_one)
        *write = take_first();
    pthread_mutex_unlock(&lock);
    return has_one;
}

int64_t write_queue_room_to_defer(void)
{
    if (deferred_count > MOST_WRITES / 4)
        return 0;
    return (int64_t)(budget_byte_limit() / DEFERRED_SHARE) - (int64_t)bytes[true];
}

void write_queue_clear(void)
{
    pthread_mutex_lock(&lock);
    while (length() > 0)
        take_first();
    pthread_mutex_unlock(&lock);
}
