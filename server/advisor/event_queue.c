#include "server/advisor/event_queue.h"

#include <errno.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "server/base/log.h"
#include "server/base/memory.h"

enum {
    EVENTS_IN_ALL_RINGS = 16384,
    LONGEST_RING = 8192,
    SHORTEST_RING = 256,
    KEPT_FOR_DATABASES = 32, /* a lost flush would mislead for much longer than a lost read */
    STREAK_SLOTS = 64,
    STREAK_MILLISECONDS = 16,
    STREAK_REPORTS = 4,
};

/* Lookups of one key that follow closely on one another, with the same result. */
struct streak {
    uint64_t identity;
    unsigned length;
};

struct ring {
    struct ring *next;
    struct sampler_event *events;

    /* The producer writes these. */
    _Alignas(64) _Atomic uint64_t written, dropped, skipped;
    struct streak streaks[STREAK_SLOTS];

    /* And the consumer these. */
    _Alignas(64) _Atomic uint64_t released;
    uint64_t position, end, dropped_before, skipped_before;
    _Atomic uint64_t mark;
};

static struct ring *_Atomic rings;
static _Thread_local struct ring *own_ring;
static size_t ring_length, worker_count;
static int doorbell = -1;
static _Atomic bool wants_any_event, has_mark;

static struct ring *create_ring(void)
{
    struct ring *ring = memory_lines(sizeof *ring);
    ring->events = memory_alloc(ring_length * sizeof *ring->events);
    ring->next = rings;
    while (!atomic_compare_exchange_weak(&rings, &ring->next, ring))
        continue;
    return ring;
}

/*
 * One hot key can outweigh the rest of the sample, and after a few hits more tell a policy nothing.
 * The estimator makes up for those left out.
 */
static bool is_redundant(struct ring *ring, const struct sampler_event *event)
{
    if (event->kind == SAMPLED_CHANGED || RELAXED_LOAD(sampler_threshold) == SAMPLE_RANKS)
        return false;
    struct streak *streak = &ring->streaks[event->hash % STREAK_SLOTS];
    uint64_t identity = event->hash + (uint64_t)(event->time / STREAK_MILLISECONDS) +
                        ((uint64_t)event->db << 32) +
                        ((uint64_t)(event->kind == SAMPLED_MISSED) << 48);
    if (streak->identity != identity || event->kind > SAMPLED_TOUCHED)
        *streak = (struct streak){identity, 0};
    return ++streak->length > STREAK_REPORTS;
}

static void append(const struct sampler_event *event)
{
    struct ring *ring = own_ring ? own_ring : (own_ring = create_ring());
    if (is_redundant(ring, event)) {
        RELAXED_ADD(ring->skipped, 1);
        return;
    }
    uint64_t written = RELAXED_LOAD(ring->written);
    uint64_t waiting = written - atomic_load_explicit(&ring->released, memory_order_acquire);
    if (waiting >= ring_length - (event->kind < SAMPLED_FLUSHED ? KEPT_FOR_DATABASES : 0)) {
        RELAXED_ADD(ring->dropped, 1);
        return;
    }
    ring->events[written & (ring_length - 1)] = *event;
    atomic_store_explicit(&ring->written, written + 1, memory_order_release);
    if (waiting == ring_length / 4 || (waiting == 0 && RELAXED_LOAD(wants_any_event)))
        event_queue_wake();
}

void event_queue_open(unsigned threads)
{
    worker_count = threads;
    ring_length = LONGEST_RING;
    while (ring_length > SHORTEST_RING && ring_length * threads > EVENTS_IN_ALL_RINGS)
        ring_length /= 2;
    doorbell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (doorbell < 0)
        log_fatal("Cannot create the advisor's eventfd: %s", strerror(errno));
    sampler_listener = append;
}

void event_queue_close(void)
{
    for (struct ring *ring = atomic_exchange(&rings, NULL), *next; ring; ring = next) {
        next = ring->next;
        memory_free(ring->events);
        memory_free(ring);
    }
    own_ring = NULL;
    close(doorbell);
    doorbell = -1;
}

static size_t memory_of_ring(uint64_t written)
{
    return sizeof(struct ring) +
           (written < ring_length ? written : ring_length) * sizeof(struct sampler_event);
}

size_t event_queue_memory(void)
{
    size_t bytes = 0;
    for (const struct ring *ring = rings; ring; ring = ring->next)
        bytes += memory_of_ring(RELAXED_LOAD(ring->written));
    return bytes;
}

size_t event_queue_full_memory(void)
{
    size_t planned = worker_count * memory_of_ring(ring_length), present = event_queue_memory();
    return planned > present ? planned : present;
}

static const struct sampler_event *next_event(const struct ring *ring)
{
    return ring->position < ring->end ? &ring->events[ring->position & (ring_length - 1)] : NULL;
}

static struct ring *ring_with_oldest_event(struct ring *first)
{
    struct ring *oldest = NULL;
    for (struct ring *ring = first; ring; ring = ring->next)
        if (next_event(ring) && (!oldest || next_event(ring)->time < next_event(oldest)->time))
            oldest = ring;
    return oldest;
}

void event_queue_mark(void)
{
    for (struct ring *ring = rings; ring; ring = ring->next)
        ring->mark = ring->written;
    has_mark = true;
}

bool event_queue_has_mark(void)
{
    return has_mark;
}

struct event_queue_counts event_queue_drain(void (*consume)(const struct sampler_event *event))
{
    struct ring *first = rings;
    for (struct ring *ring = first; ring; ring = ring->next)
        ring->end = atomic_load_explicit(&ring->written, memory_order_acquire);
    /* Asked second: if there is no mark yet, all that was just seen comes before the next. */
    struct event_queue_counts counts = {.reached_mark = atomic_exchange(&has_mark, false)};
    for (struct ring *ring = first; ring; ring = ring->next) {
        uint64_t dropped = RELAXED_LOAD(ring->dropped), skipped = RELAXED_LOAD(ring->skipped);
        uint64_t mark = ring->mark;
        if (counts.reached_mark)
            ring->end = mark > ring->position ? mark : ring->position;
        counts.delivered += ring->end - ring->position;
        counts.dropped += dropped - ring->dropped_before;
        counts.skipped += skipped - ring->skipped_before;
        ring->dropped_before = dropped;
        ring->skipped_before = skipped;
    }
    for (struct ring *ring; (ring = ring_with_oldest_event(first));) {
        int64_t time = next_event(ring)->time;
        for (; next_event(ring) && next_event(ring)->time == time; ring->position++)
            consume(next_event(ring));
        atomic_store_explicit(&ring->released, ring->position, memory_order_release);
    }
    return counts;
}

static uint64_t longest_backlog(void)
{
    uint64_t longest = 0;
    for (const struct ring *ring = rings; ring; ring = ring->next) {
        uint64_t waiting = ring->written - ring->position;
        longest = waiting > longest ? waiting : longest;
    }
    return longest;
}

/* Producers use no fence, so a ring of the bell can be missed. The timeout then stands in. */
void event_queue_wait(int milliseconds, bool for_any_event)
{
    wants_any_event = for_any_event;
    eventfd_t rung;
    if (longest_backlog() <= (for_any_event ? 0 : ring_length / 4) &&
        poll(&(struct pollfd){.fd = doorbell, .events = POLLIN}, 1, milliseconds) > 0)
        eventfd_read(doorbell, &rung);
    wants_any_event = false;
}

void event_queue_wake(void)
{
    /* It fails only if the bell is ringing already, or there is no advisor to hear it. */
    eventfd_write(doorbell, 1);
}
