#include "server/store/reclaim.h"

#include <semaphore.h>
#include <urcu/urcu-memb.h>

#include "policies/deque.h"
#include "server/base/counters.h"
#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/base/race_detector.h"

enum {
    MAX_READERS = 1024 + 16,
    /* A look at the readers costs a cache miss for each, so it is made once for this much each. */
    BYTES_PER_LOOK = 8 * 1024,
    BLOCKS_PER_LOOK = 1024
};

/* What readers may hold up, for all threads together: a small share of maxmemory, within these. */
enum {
    RETIRED_SHARE = 64,
    MIN_RETIRED_BYTES = 256 * 1024,
    MAX_RETIRED_BYTES_PER_THREAD = 8 * 1024 * 1024
};

/* The allocator gives long runs of free pages back on the spot, at about 0.1 ms a megabyte. */
enum {
    MOST_BYTES_FREED_AT_ONCE = 16 * 1024 * 1024
};

/*
 * liburcu can wait for a grace period, with a system call that interrupts every core, but cannot be
 * asked whether one has passed. So each thread also counts its read sections, in a number that is
 * odd while it is in one.
 */
static struct reader {
    _Alignas(CACHE_LINE) _Atomic uint32_t sections;
    _Atomic bool is_taken;
} readers[MAX_READERS];
static _Atomic size_t reader_limit;
/* What the readers held up for each thread at its last look, in all. */
static _Alignas(CACHE_LINE) _Atomic size_t all_held_bytes;

struct block {
    void *address;
    size_t size;
};

/* A thread's unlinked blocks pass through these stages, in order. */
enum stage {
    STAGE_UNREACHABLE,
    STAGE_IN_GRACE,
    STAGE_FRESH,
    STAGE_COUNT
};

struct amount {
    size_t blocks, bytes;
};

static _Thread_local struct {
    struct reader *reader;
    bool is_inside;
    struct deque blocks; /* the oldest first */
    struct amount stages[STAGE_COUNT];
    size_t published_bytes;  /* its part of all_held_bytes */
    uint64_t allocated_mark; /* memory_allocated_by_thread() when it last freed in bulk */

    /* The sections that were open when the grace period began, and not yet seen to have ended. */
    size_t awaited_count;
    struct {
        uint32_t reader, sections;
    } awaited[MAX_READERS];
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
    size_t index = 0;
    while (atomic_exchange(&readers[index].is_taken, true))
        if (++index == MAX_READERS)
            log_fatal("Too many threads use the store.");
    for (size_t limit = reader_limit; limit <= index;)
        if (atomic_compare_exchange_weak(&reader_limit, &limit, index + 1))
            break;
    own.reader = &readers[index];
    urcu_memb_register_thread();
}

size_t reclaim_thread_count(void)
{
    return RELAXED_LOAD(reader_limit);
}

/* Read sections */

void reclaim_enter(void)
{
    if (own.is_inside)
        return;
    own.is_inside = true;
    urcu_memb_read_lock();
    RELAXED_ADD(own.reader->sections, 1);
    atomic_thread_fence(memory_order_seq_cst);
}

void reclaim_leave(void)
{
    if (!own.is_inside)
        return;
    own.is_inside = false;
    RACE_DETECTOR_RELEASE(&finished_read_sections);
    atomic_store_explicit(&own.reader->sections, RELAXED_LOAD(own.reader->sections) + 1,
                          memory_order_release);
    urcu_memb_read_unlock();
}

bool reclaim_is_inside(void)
{
    return own.is_inside;
}

bool reclaim_pause(void)
{
    bool was_inside = own.is_inside;
    reclaim_leave();
    return was_inside;
}

void reclaim_resume(bool was_inside)
{
    if (was_inside)
        reclaim_enter();
}

void reclaim_renew(void)
{
    reclaim_resume(reclaim_pause());
}

/* Grace periods */

static void move_stage(enum stage from, enum stage to)
{
    own.stages[to].blocks += own.stages[from].blocks;
    own.stages[to].bytes += own.stages[from].bytes;
    own.stages[from] = (struct amount){0};
}

static uint32_t sections_of(size_t reader)
{
    return atomic_load_explicit(&readers[reader].sections, memory_order_acquire);
}

static void begin_grace_period(void)
{
    move_stage(STAGE_FRESH, STAGE_IN_GRACE);
    atomic_thread_fence(memory_order_seq_cst);
    own.awaited_count = 0;
    for (uint32_t reader = 0; reader < reader_limit; reader++) {
        uint32_t sections = sections_of(reader);
        own.awaited[own.awaited_count].reader = reader;
        own.awaited[own.awaited_count].sections = sections;
        own.awaited_count += sections % 2 && &readers[reader] != own.reader;
    }
}

static bool end_grace_period_if_over(void)
{
    for (; own.awaited_count > 0; own.awaited_count--) {
        size_t last = own.awaited_count - 1;
        if (sections_of(own.awaited[last].reader) == own.awaited[last].sections)
            return false;
    }
    move_stage(STAGE_IN_GRACE, STAGE_UNREACHABLE);
    return true;
}

static void wait_for_readers(void)
{
    bool was_inside = reclaim_pause();
    urcu_memb_synchronize_rcu();
    after_grace_period();
    reclaim_resume(was_inside);
    own.awaited_count = 0;
    move_stage(STAGE_FRESH, STAGE_UNREACHABLE);
    move_stage(STAGE_IN_GRACE, STAGE_UNREACHABLE);
}

/* Freeing */

static struct block take_oldest(void)
{
    struct block block = *(struct block *)deque_at(&own.blocks, 0, sizeof block);
    deque_pop_front(&own.blocks, sizeof block);
    own.stages[STAGE_UNREACHABLE].blocks--;
    own.stages[STAGE_UNREACHABLE].bytes -= block.size;
    counter_add(COUNTER_RETIRED_BYTES, -(int64_t)block.size);
    return block;
}

static void free_oldest(void)
{
    struct block block = take_oldest();
    memory_free_sized(block.address, block.size);
}

/*
 * Unlinking a large string takes no time, and freeing it does. A thread frees as much as it has
 * allocated, so that writers cannot outrun the background, and leaves it the bulk of any more.
 */
static void free_all_but(size_t kept_bytes)
{
    const struct amount *unreachable = &own.stages[STAGE_UNREACHABLE];
    uint64_t allocated = memory_allocated_by_thread();
    uint64_t allowed = MOST_BYTES_FREED_AT_ONCE + allocated - own.allocated_mark, freed = 0;
    own.allocated_mark = allocated;
    while (unreachable->blocks > 0 && (unreachable->bytes > kept_bytes || kept_bytes == 0)) {
        struct block block = take_oldest();
        freed += block.size;
        if (freed > allowed && block.size > memory_largest_slab_class())
            reclaim_in_background(memory_free, block.address);
        else
            memory_free_sized(block.address, block.size);
    }
}

/* One is freed for each that comes, so the allocator's cache for this thread stays level. */
void reclaim_free(void *block, size_t size)
{
    if (own.stages[STAGE_UNREACHABLE].blocks > 0)
        free_oldest();
    struct block *record = deque_push(&own.blocks, sizeof *record);
    if (!record)
        log_fatal("Out of memory freeing a key. Set maxmemory below what is free.");
    *record = (struct block){block, size};
    own.stages[STAGE_FRESH].blocks++;
    own.stages[STAGE_FRESH].bytes += size;
    counter_add(COUNTER_RETIRED_BYTES, (int64_t)size);
}

/* Returns this thread's. */
static size_t publish_held_bytes(void)
{
    size_t bytes = own.stages[STAGE_FRESH].bytes + own.stages[STAGE_IN_GRACE].bytes;
    if (bytes != own.published_bytes)
        all_held_bytes += bytes - own.published_bytes;
    own.published_bytes = bytes;
    return bytes;
}

/* How much a thread unlinks between looks at the readers. It usually holds a few times that. */
static size_t stride_for(size_t cap)
{
    size_t threads = reclaim_thread_count(), share = cap / 2 / threads;
    return share < BYTES_PER_LOOK             ? BYTES_PER_LOOK
           : share > BYTES_PER_LOOK * threads ? BYTES_PER_LOOK * threads
                                              : share;
}

void reclaim_collect(size_t cap)
{
    const struct amount *fresh = &own.stages[STAGE_FRESH];
    if (LIKELY(fresh->bytes < BYTES_PER_LOOK && fresh->blocks < BLOCKS_PER_LOOK))
        return;
    size_t stride = stride_for(cap);
    if (fresh->bytes < stride && fresh->blocks < BLOCKS_PER_LOOK * reclaim_thread_count())
        return;

    if (end_grace_period_if_over())
        begin_grace_period();
    end_grace_period_if_over();
    size_t held = publish_held_bytes();
    /* Waiting would gain little for a thread that holds no more than is usual. */
    if (held > MAX_RETIRED_BYTES_PER_THREAD ||
        (held > 2 * stride && RELAXED_LOAD(all_held_bytes) > cap)) {
        wait_for_readers();
        publish_held_bytes();
    }
    /* A few are kept to be freed one for one, unless the threads are too many to afford that. */
    free_all_but(stride > BYTES_PER_LOOK ? 2 * stride : 0);
}

void reclaim_collect_for_limit(size_t byte_limit)
{
    size_t cap = byte_limit / RETIRED_SHARE;
    reclaim_collect(cap < MIN_RETIRED_BYTES ? MIN_RETIRED_BYTES : cap);
}

static bool has_blocks(void)
{
    return deque_count(&own.blocks, sizeof(struct block)) > 0;
}

bool reclaim_flush(void)
{
    if (!has_blocks())
        return false;
    if (end_grace_period_if_over()) {
        begin_grace_period();
        end_grace_period_if_over();
    }
    free_all_but(0);
    publish_held_bytes();
    return !has_blocks();
}

/* The background */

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
    if (has_blocks()) {
        wait_for_readers();
        reclaim_flush();
    }
    urcu_memb_unregister_thread();
    own.reader->is_taken = false;
}
