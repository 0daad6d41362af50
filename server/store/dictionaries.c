#include "server/store/dictionaries.h"

#include <pthread.h>
#include <stdatomic.h>

#include "server/base/macros.h"
#include "server/store/budget.h"
#include "server/store/key.h"
#include "server/store/reclaim.h"

enum {
    GENERATIONS_KEPT = 3
};

static struct slot {
    struct dictionary *_Atomic dictionary; /* NULL once the slot may be used again */
    unsigned generation;
    size_t memory;
} slots[DICTIONARY_SLOTS];

/* One for being current, one for each holder, and one for each stripe in which it has values. */
static _Alignas(CACHE_LINE) _Atomic unsigned references[DICTIONARY_SLOTS];

static struct tally {
    _Alignas(CACHE_LINE) _Atomic uint32_t values[DICTIONARY_SLOTS];
    _Atomic int64_t saved_bytes;
} tallies[STRIPE_COUNT];

_Static_assert(sizeof(struct tally) == CACHE_LINE, "the slots are as many as fit in a line");

/* Guards changes to `current` and `generation`, and the filling of slots. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static _Atomic unsigned current, generation;
static _Atomic size_t live_count, live_bytes;

const struct dictionary *dictionaries_at(unsigned slot)
{
    return atomic_load_explicit(&slots[slot].dictionary, memory_order_acquire);
}

bool dictionaries_is_obsolete(unsigned slot)
{
    return slot != NO_DICTIONARY && generation - slots[slot].generation >= GENERATIONS_KEPT;
}

unsigned dictionaries_hold_current(void)
{
    pthread_mutex_lock(&lock);
    unsigned slot = current;
    references[slot]++;
    pthread_mutex_unlock(&lock);
    return slot;
}

static void empty_slot(void *slot)
{
    dictionary_destroy(atomic_exchange(&((struct slot *)slot)->dictionary, NULL));
}

void dictionaries_release(unsigned slot)
{
    if (--references[slot] > 0 || slot == NO_DICTIONARY)
        return;
    live_count--;
    live_bytes -= slots[slot].memory;
    budget_charge_index(-(int64_t)slots[slot].memory);
    reclaim_in_background(empty_slot, &slots[slot]);
}

bool dictionaries_have_current(void)
{
    return current != NO_DICTIONARY;
}

unsigned dictionaries_generation(void)
{
    return generation;
}

static void make_current(unsigned slot)
{
    unsigned replaced = atomic_exchange(&current, slot);
    generation++;
    if (replaced != NO_DICTIONARY)
        dictionaries_release(replaced);
}

static void fill_slot(unsigned slot, struct dictionary *dictionary)
{
    slots[slot].generation = generation + 1;
    slots[slot].memory = dictionary_memory(dictionary);
    slots[slot].dictionary = dictionary;
    references[slot] = 1;
    live_count++;
    live_bytes += slots[slot].memory;
    budget_charge_index((int64_t)slots[slot].memory);
}

void dictionaries_adopt(struct dictionary *dictionary, unsigned expected_generation)
{
    pthread_mutex_lock(&lock);
    unsigned slot = NO_DICTIONARY + 1;
    while (slot < DICTIONARY_SLOTS && dictionaries_at(slot))
        slot++;
    if (slot < DICTIONARY_SLOTS && generation == expected_generation) {
        fill_slot(slot, dictionary);
        make_current(slot);
    } else {
        dictionary_destroy(dictionary);
    }
    pthread_mutex_unlock(&lock);
}

void dictionaries_drop_current(void)
{
    pthread_mutex_lock(&lock);
    make_current(NO_DICTIONARY);
    pthread_mutex_unlock(&lock);
}

bool dictionaries_current_is_unused(void)
{
    unsigned slot = current;
    return slot != NO_DICTIONARY && references[slot] == 1;
}

void dictionaries_count_value(unsigned slot, unsigned stripe, int change, int64_t saved)
{
    struct tally *tally = &tallies[stripe];
    uint32_t before = RELAXED_LOAD(tally->values[slot]), after = before + (uint32_t)change;
    RELAXED_STORE(tally->values[slot], after);
    RELAXED_ADD(tally->saved_bytes, change * saved);
    if (before == 0)
        references[slot]++;
    else if (after == 0)
        dictionaries_release(slot);
}

static bool is_any_referred_to(void)
{
    return live_count > 0 || references[NO_DICTIONARY] > 0;
}

struct compression_totals dictionaries_totals(void)
{
    struct compression_totals totals = {.dictionaries = live_count, .dictionary_bytes = live_bytes};
    for (size_t stripe = 0, end = is_any_referred_to() ? STRIPE_COUNT : 0; stripe < end; stripe++) {
        totals.saved_bytes += RELAXED_LOAD(tallies[stripe].saved_bytes);
        for (unsigned slot = 0; slot < DICTIONARY_SLOTS; slot++)
            totals.values += RELAXED_LOAD(tallies[stripe].values[slot]);
    }
    return totals;
}
