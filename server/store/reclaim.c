#include "server/store/reclaim.h"

#include <semaphore.h>
#include <sys/queue.h>
#include <urcu/urcu-memb.h>

#include "server/base/counters.h"
#include "server/base/memory.h"
#include "server/base/race_detector.h"

enum {
    BATCH_BLOCKS = 252,
    BATCH_BYTES = 256 * 1024
};

/*
 * liburcu's thread only marks a batch as unreachable. Its owner frees the blocks, which puts them
 * in the allocator's cache for the thread that is about to need more.
 */
struct batch {
    struct rcu_head head;
    STAILQ_ENTRY(batch) link;
    _Atomic bool is_unreachable;
    size_t count, bytes;
    struct {
        void *address;
        size_t size;
    } blocks[BATCH_BLOCKS];
};

static _Thread_local struct {
    bool is_inside;
    struct batch *open;
    STAILQ_HEAD(, batch) sent;
    size_t unfreed_bytes;
} own;

/*
 * liburcu orders threads with fences and membarrier(), neither of which ThreadSanitizer can see. So
 * its two promises are stated here: the end of a grace period follows the read sections that it
 * waited for, and a callback follows the call that queued it.
 */
static char finished_read_sections;

static void after_grace_period(void)
{
    RACE_DETECTOR_ACQUIRE(&finished_read_sections);
}

static void defer(struct rcu_head *head, void (*callback)(struct rcu_head *))
{
    RACE_DETECTOR_RELEASE(head);
    urcu_memb_call_rcu(head, callback);
}

static void begin_callback(struct rcu_head *head)
{
    RACE_DETECTOR_ACQUIRE(head);
    after_grace_period();
}

bool reclaim_start(void)
{
    return urcu_memb_get_default_call_rcu_data() != NULL;
}

void reclaim_attach_thread(void)
{
    urcu_memb_register_thread();
    STAILQ_INIT(&own.sent);
}

void reclaim_enter(void)
{
    urcu_memb_read_lock();
    own.is_inside = true;
}

void reclaim_leave(void)
{
    own.is_inside = false;
    RACE_DETECTOR_RELEASE(&finished_read_sections);
    urcu_memb_read_unlock();
}

bool reclaim_pause(void)
{
    bool was_inside = own.is_inside;
    if (was_inside)
        reclaim_leave();
    return was_inside;
}

void reclaim_resume(bool was_inside)
{
    if (was_inside)
        reclaim_enter();
}

static void mark_unreachable(struct rcu_head *head)
{
    begin_callback(head);
    CONTAINER_OF(head, struct batch, head)->is_unreachable = true;
}

static void empty_batch(struct batch *batch)
{
    for (size_t i = 0; i < batch->count; i++)
        memory_free_sized(batch->blocks[i].address, batch->blocks[i].size);
    own.unfreed_bytes -= batch->bytes;
    counter_add(COUNTER_RETIRED_BYTES, -(int64_t)batch->bytes);
    batch->count = batch->bytes = 0;
}

static bool free_unreachable_batch(void)
{
    struct batch *batch = STAILQ_FIRST(&own.sent);
    if (!batch || !batch->is_unreachable)
        return false;
    STAILQ_REMOVE_HEAD(&own.sent, link);
    empty_batch(batch);
    memory_free(batch);
    return true;
}

static void send_open_batch(void)
{
    STAILQ_INSERT_TAIL(&own.sent, own.open, link);
    defer(&own.open->head, mark_unreachable);
    own.open = NULL;
}

void reclaim_free(void *block, size_t size)
{
    if (!own.open) {
        free_unreachable_batch();
        own.open = memory_alloc(sizeof *own.open);
        own.open->count = own.open->bytes = 0;
        atomic_init(&own.open->is_unreachable, false);
    }
    struct batch *batch = own.open;
    batch->blocks[batch->count].address = block;
    batch->blocks[batch->count++].size = size;
    batch->bytes += size;
    own.unfreed_bytes += size;
    counter_add(COUNTER_RETIRED_BYTES, (int64_t)size);
    if (batch->count == BATCH_BLOCKS || batch->bytes >= BATCH_BYTES)
        send_open_batch();
}

void reclaim_collect(size_t cap)
{
    while (own.unfreed_bytes > cap && free_unreachable_batch())
        continue;
    if (own.unfreed_bytes <= cap)
        return;

    urcu_memb_synchronize_rcu();
    after_grace_period();
    struct batch *batch;
    STAILQ_FOREACH (batch, &own.sent, link)
        empty_batch(batch);
    if (own.open)
        empty_batch(own.open);
}

void reclaim_flush(void)
{
    if (own.open)
        send_open_batch();
    bool has_freed = false;
    while (free_unreachable_batch())
        has_freed = true;
    /* An idle thread's cache would keep the last of them, and their slabs, for good. */
    if (has_freed && STAILQ_EMPTY(&own.sent))
        memory_empty_thread_cache();
}

struct chore {
    struct rcu_head head;
    void (*destroy)(void *);
    void *object;
};

static void do_chore(struct rcu_head *head)
{
    begin_callback(head);
    struct chore *chore = CONTAINER_OF(head, struct chore, head);
    chore->destroy(chore->object);
    memory_free(chore);
}

void reclaim_in_background(void (*destroy)(void *), void *object)
{
    struct chore *chore = memory_alloc(sizeof *chore);
    *chore = (struct chore){.destroy = destroy, .object = object};
    defer(&chore->head, do_chore);
}

static void post(void *semaphore)
{
    sem_post(semaphore);
}

/* Callbacks run in order, on one thread. Unlike liburcu's barrier, this is plain to a sanitizer. */
void reclaim_finish(void)
{
    sem_t finished;
    sem_init(&finished, 0, 0);
    reclaim_in_background(post, &finished);
    while (sem_wait(&finished) != 0)
        continue;
    sem_destroy(&finished);
}

void reclaim_detach_thread(void)
{
    reclaim_flush();
    if (!STAILQ_EMPTY(&own.sent)) {
        reclaim_finish();
        reclaim_flush();
    }
    urcu_memb_unregister_thread();
}
