/*
 * Notes each node that is hit, once, and promotes them all every ratio x capacity insertions, in
 * the order of the phases of the batch in which they were last hit.
 *
 * The notes are fingerprints, so a node may be freed while it waits. Threads write them with plain
 * loads and stores: a race loses a note or repeats an old one, which costs one promotion.
 */
#include <stdlib.h>

#include "policies/list.h"
#include "policies/registry.h"

/* A node's state is the serial number of its last note, above the phase of its last hit. */
enum {
    PHASE_BITS = 5,
    LAST_PHASE = (1 << PHASE_BITS) - 1, /* the batch is due */
    SERIAL_MASK = (1 << (32 - PHASE_BITS)) - 1,
};

enum {
    NOTE_SIZE = sizeof(uint64_t) + sizeof(uint8_t),
    MIN_BLOCK_SIZE = 512,
    /* A batch ends early rather than grow past either of these. */
    NOTES_PER_NODE = 2,
    MAX_NOTES = SERIAL_MASK / 8,
    /* The hits that follow carry on with a longer batch, so that none holds the lock for long. */
    PROMOTIONS_AT_ONCE = 4096,
    NOTES_READ_AT_ONCE = 256 * 1024,
};

struct notes {
    uint32_t room;
    _Atomic uint32_t count;
    _Atomic uint64_t fingerprints[]; /* followed by a byte for each, its phase */
};

struct batch {
    struct notes *_Atomic notes;
    _Atomic uint32_t first_serial, phase;
    uint64_t began;                 /* on the queue's clock */
    uint32_t next_phase, next_note; /* how far the promotions have got */
};

static uint32_t load(const _Atomic uint32_t *word)
{
    return atomic_load_explicit(word, memory_order_relaxed);
}

static void store(_Atomic uint32_t *word, uint32_t value)
{
    atomic_store_explicit(word, value, memory_order_relaxed);
}

static _Atomic uint8_t *phases_of(struct notes *notes)
{
    return (_Atomic uint8_t *)(notes->fingerprints + notes->room);
}

static uint32_t state_for(const struct batch *batch, uint32_t index, uint32_t phase)
{
    return (load(&batch->first_serial) + index) << PHASE_BITS | phase;
}

/* Past the last note, for a node that has none in this batch. */
static uint32_t note_index(const struct batch *batch, uint32_t state)
{
    return ((state >> PHASE_BITS) - load(&batch->first_serial)) & SERIAL_MASK;
}

/* Returns false if there is no room for the note. */
static bool take_note(struct batch *batch, struct policy_node *node, uint64_t fingerprint)
{
    uint32_t state = node_state(node), phase = load(&batch->phase);
    uint32_t index = note_index(batch, state);
    if (index < MAX_NOTES && (state & LAST_PHASE) == phase)
        return true;

    struct notes *notes = atomic_load_explicit(&batch->notes, memory_order_acquire);
    if (!notes)
        return false;
    uint32_t count = load(&notes->count);
    if (index >= count) {
        if (count == notes->room)
            return false;
        index = count;
        atomic_store_explicit(&notes->fingerprints[index], fingerprint, memory_order_relaxed);
        store(&notes->count, count + 1);
    }
    atomic_store_explicit(&phases_of(notes)[index], (uint8_t)phase, memory_order_relaxed);
    node_set_state(node, state_for(batch, index, phase));
    return true;
}

static void replace_notes(struct queue *queue, struct notes *fresh, size_t size)
{
    struct batch *batch = queue->own;
    struct notes *stale = atomic_exchange(&batch->notes, fresh);
    if (stale)
        queue->host->retire(queue->host->context, stale);
    queue->own_memory = size;
}

static bool grow_notes(struct queue *queue)
{
    const struct batch *batch = queue->own;
    struct notes *old = batch->notes;
    if (old && (old->room >= queue->capacity * NOTES_PER_NODE || old->room > MAX_NOTES / 2))
        return false;
    size_t size = old ? 2 * queue->own_memory : MIN_BLOCK_SIZE;
    struct notes *notes = calloc(1, size);
    if (!notes)
        return false;
    uint32_t count = old ? load(&old->count) : 0;
    notes->room = (uint32_t)((size - sizeof *notes) / NOTE_SIZE);
    atomic_init(&notes->count, count);
    for (uint32_t i = 0; i < count; i++) {
        atomic_init(&notes->fingerprints[i], old->fingerprints[i]);
        atomic_init(&phases_of(notes)[i], phases_of(old)[i]);
    }
    replace_notes(queue, notes, size);
    return true;
}

static void advance_phase(struct queue *queue)
{
    struct batch *batch = queue->own;
    uint64_t elapsed = queue_clock(queue) - batch->began, window = queue_window(queue);
    uint32_t phase = elapsed >= window ? LAST_PHASE : (uint32_t)(elapsed * LAST_PHASE / window);
    if (phase > load(&batch->phase))
        store(&batch->phase, phase);
}

static void begin_batch(struct queue *queue)
{
    struct batch *batch = queue->own;
    struct notes *notes = batch->notes;
    if (notes) {
        store(&batch->first_serial, load(&batch->first_serial) + load(&notes->count));
        store(&notes->count, 0);
    }
    store(&batch->phase, 0);
    batch->began = queue_clock(queue);
    batch->next_phase = batch->next_note = 0;
    advance_phase(queue);
}

static void promote_note(struct queue *queue, const struct notes *notes, uint32_t index)
{
    uint64_t fingerprint = notes->fingerprints[index];
    struct policy_node *node = queue->host->find(queue->host->context, fingerprint);
    if (!node || node_address(node) != queue->address)
        return;
    /* A key that was evicted and came back may have a second note. */
    uint32_t own_note = note_index(queue->own, node_state(node));
    if (own_note == index || own_note >= load(&notes->count)) {
        node_set_state(node, state_for(queue->own, index, LAST_PHASE));
        list_promote(queue, node, fingerprint);
    }
}

/* Returns true once every note has had its turn. */
static bool promote_some(struct queue *queue, struct notes *notes)
{
    struct batch *batch = queue->own;
    int promotions = 0, reads = 0;
    for (; batch->next_phase <= LAST_PHASE; batch->next_phase++, batch->next_note = 0) {
        for (; batch->next_note < load(&notes->count); batch->next_note++) {
            if (promotions == PROMOTIONS_AT_ONCE || reads++ == NOTES_READ_AT_ONCE)
                return false;
            if (phases_of(notes)[batch->next_note] == batch->next_phase) {
                promote_note(queue, notes, batch->next_note);
                promotions++;
            }
        }
    }
    return true;
}

static enum policy_followup hit(struct queue *queue, struct policy_node *node, uint64_t fingerprint,
                                struct policy_thread *thread)
{
    (void)thread;
    struct batch *batch = queue->own;
    bool noted = take_note(batch, node, fingerprint);
    return noted && load(&batch->phase) != LAST_PHASE ? POLICY_DONE : POLICY_PROMOTE_IF_FREE;
}

static void promote(struct queue *queue, struct policy_node *node, uint64_t fingerprint)
{
    struct batch *batch = queue->own;
    bool noted = take_note(batch, node, fingerprint) ||
                 (grow_notes(queue) && take_note(batch, node, fingerprint));
    if (!noted)
        store(&batch->phase, LAST_PHASE);
    if (load(&batch->phase) == LAST_PHASE && batch->notes && promote_some(queue, batch->notes))
        begin_batch(queue);
}

static uint32_t admit(struct queue *queue, struct policy_thread *thread)
{
    (void)thread;
    advance_phase(queue);
    return state_for(queue->own, UINT32_MAX, 0);
}

/* Gives up a block that was sized for a much larger cache, and the notes in it. */
static void capacity_changed(struct queue *queue)
{
    size_t ample = queue->capacity * NOTES_PER_NODE * NOTE_SIZE + MIN_BLOCK_SIZE;
    if (queue->own_memory > 4 * ample) {
        begin_batch(queue);
        replace_notes(queue, NULL, 0);
    }
}

static void stop(struct queue *queue)
{
    struct batch *batch = queue->own;
    free(batch->notes);
}

const struct policy_rule batch_lru_rule = {
    .name = "batch-lru",
    .parameter = {"batch ratio", .usual = 0.5, .most = 1},
    .layout = &list_layout,
    .fits_frames = true,
    .own_size = sizeof(struct batch),
    .stop = stop,
    .capacity_changed = capacity_changed,
    .admit = admit,
    .hit = hit,
    .promote = promote,
};
