#include "server/store/walk.h"

enum {
    RANK_POSITION_SHIFT = 64 - POSITION_BITS,
    WORD_BITS = 64,
    MANY_STRIPES = 16,
    MOST_BUSY_STRIPES = 32,              /* each costs a spin, and a script may hold them all */
    ENOUGH_LISTED = WALK_MOST_LISTED / 4 /* a bucket is taken whole */
};

static uint64_t rank_of(const struct item *item)
{
    uint64_t hash = hash_bytes(item_key(item));
    return (uint64_t)hash_position(hash) << RANK_POSITION_SHIFT | hash >> POSITION_BITS;
}

/* So that a nearly empty database is not looked at once for every stripe. */
static void note_stripes(struct walk *walk, const struct keyspace *keyspace)
{
    unsigned word = keyspace->id / WORD_BITS, count = 0;
    uint64_t bit = UINT64_C(1) << keyspace->id % WORD_BITS;
    for (unsigned stripe = 0; count < MANY_STRIPES &&
                              (stripe = table_next_stripe(&keyspace->table, stripe)) < STRIPE_COUNT;
         stripe++, count++)
        walk->present[word][stripe] |= bit;
    if (count == MANY_STRIPES)
        walk->widespread[word] |= bit;
}

/* The next that has keys in the step's stripe, or MAX_KEYSPACES. */
static unsigned keyspace_after(const struct walk_step *step, unsigned id)
{
    const struct walk *walk = step->walk;
    for (unsigned word = ++id / WORD_BITS; word < walk->word_count; id = ++word * WORD_BITS) {
        uint64_t bits =
            (walk->widespread[word] | walk->present[word][step->stripe]) >> id % WORD_BITS;
        if (bits)
            return id + (unsigned)__builtin_ctzll(bits);
    }
    return MAX_KEYSPACES;
}

void walk_start(struct walk *walk)
{
    unsigned id_limit = keyspace_id_limit();
    walk->word_count = (id_limit + WORD_BITS - 1) / WORD_BITS;
    memset(walk->widespread, 0, sizeof walk->widespread);
    memset(walk->present, 0, walk->word_count * sizeof *walk->present);
    for (unsigned id = 0; id < id_limit; id++) {
        const struct keyspace *keyspace = keyspace_by_id(id);
        if (keyspace)
            note_stripes(walk, keyspace);
    }

    walk->stripes_left = STRIPE_COUNT;
    for (unsigned stripe = 0; stripe < STRIPE_COUNT; stripe++)
        atomic_store_explicit(&walk->is_unfinished[stripe], true, memory_order_release);
}

bool walk_is_running(const struct walk *walk)
{
    return atomic_load_explicit(&walk->stripes_left, memory_order_acquire) > 0;
}

/*
 * Step after step on one large collection would otherwise keep a sleeping command out. It gains
 * nothing if this thread holds the stripe anyway.
 */
static bool is_wanted(unsigned stripe)
{
    return RELAXED_LOAD(stripe_seqlock(stripe)->sleepers) > 0 && !stripe_is_held(stripe);
}

bool walk_begin_step(struct walk *walk, struct walk_step *step)
{
    unsigned first = RELAXED_LOAD(walk->turn);
    for (unsigned i = 0, busy = 0; i < STRIPE_COUNT && busy < MOST_BUSY_STRIPES; i++) {
        unsigned stripe = (first + i) % STRIPE_COUNT;
        if (!RELAXED_LOAD(walk->is_unfinished[stripe]) || is_wanted(stripe))
            continue;
        RELAXED_STORE(walk->turn, stripe + 1);
        enum lock_result locked = stripe_trylock(stripe);
        if (locked != LOCK_BUSY && walk->is_unfinished[stripe]) {
            step->walk = walk;
            step->stripe = stripe;
            step->locked = locked;
            step->place = step->after_list = walk->places[stripe];
            step->next = step->count = 0;
            return true;
        }
        busy += locked == LOCK_BUSY;
        stripe_unlock(stripe, locked);
    }
    return false;
}

static void add_to_list(void *context, struct item *item)
{
    struct walk_step *step = context;
    PREFETCH(item);
    PREFETCH(item->data);
    if (step->count < COUNT_OF(step->list))
        step->list[step->count++].item = item;
}

/* Buckets come in order, so there is little to do. Drops what an earlier step has passed. */
static void sort_list(struct walk_step *step)
{
    struct walk_entry *list = step->list;
    for (size_t i = 0; i < step->count; i++) {
        struct walk_entry entry = {list[i].item, rank_of(list[i].item)};
        size_t at = i;
        for (; at > 0 && list[at - 1].rank > entry.rank; at--)
            list[at] = list[at - 1];
        list[at] = entry;
    }
    while (step->next < step->count && list[step->next].rank < step->place.rank)
        step->next++;
}

static void fill_list(struct walk_step *step)
{
    const struct walk_place *place = &step->place;
    const struct keyspace *keyspace = keyspace_by_id(place->keyspace_id);
    uint32_t position = keyspace ? (uint32_t)(place->rank >> RANK_POSITION_SHIFT) : POSITION_COUNT;
    /* A collection that is under way may well take the whole step. */
    size_t wanted = place->cursor ? 1 : ENOUGH_LISTED;
    step->next = step->count = 0;
    while (position < POSITION_COUNT && step->count < wanted)
        position = table_scan(&keyspace->table, step->stripe, position, add_to_list, step);
    sort_list(step);

    step->after_list = (struct walk_place){.keyspace_id = place->keyspace_id};
    if (position < POSITION_COUNT)
        step->after_list.rank = (uint64_t)position << RANK_POSITION_SHIFT;
    else
        step->after_list.keyspace_id = keyspace_after(step, place->keyspace_id);
}

static bool is_at_end(const struct walk_step *step)
{
    return step->place.keyspace_id == MAX_KEYSPACES;
}

struct item *walk_item(struct walk_step *step, uint64_t *cursor)
{
    while (step->next == step->count) {
        step->place = step->after_list;
        if (is_at_end(step))
            return NULL;
        fill_list(step);
    }
    const struct walk_entry *entry = &step->list[step->next];
    *cursor = entry->rank == step->place.rank ? step->place.cursor : 0;
    return entry->item;
}

void walk_advance(struct walk_step *step, uint64_t cursor)
{
    size_t next = cursor ? step->next : ++step->next;
    if (next == step->count) {
        step->place = step->after_list;
        return;
    }
    step->place.rank = step->list[next].rank;
    step->place.cursor = cursor;
}

void walk_end_step(struct walk_step *step)
{
    struct walk *walk = step->walk;
    bool has_finished = is_at_end(step);
    walk->places[step->stripe] = has_finished ? (struct walk_place){0} : step->place;
    if (has_finished) {
        walk->is_unfinished[step->stripe] = false;
        walk->stripes_left--;
    }
    stripe_unlock(step->stripe, step->locked);
}
