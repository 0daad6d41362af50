#include "server/net/balance.h"

#include <math.h>
#include <pthread.h>
#include <stdbool.h>

#include "server/base/memory.h"

/* Between these two, a gap is worth closing if one worker is twice as busy as the other. */
#define LEAST_GAP 0.08
#define WIDE_GAP 0.25
/*
 * A connection with more of the gap than this would mostly reverse it, and come back. So a
 * worker's only busy connection stays.
 */
#define LARGEST_PART_OF_GAP 0.75
/* Moves that together carry less of it than this are not worth making. */
#define LEAST_PART_OF_GAP 0.1

/* How long a gap must last. After a move it is longer, so that noise sends nothing to and fro. */
enum {
    USUAL_PERIODS = 2,
    WARY_PERIODS = 6,
    WARY_MICROSECONDS = 10 * 1000 * 1000
};

struct report {
    double load;
    int64_t made_at, wary_until;
    int busier_periods; /* in a row */
    bool is_measuring;
};

struct balance {
    pthread_mutex_t lock;
    size_t count;
    struct report reports[];
};

struct balance *balance_create(size_t worker_count)
{
    struct balance *balance =
        memory_zeroed(1, sizeof *balance + worker_count * sizeof *balance->reports);
    pthread_mutex_init(&balance->lock, NULL);
    balance->count = worker_count;
    return balance;
}

void balance_destroy(struct balance *balance)
{
    pthread_mutex_destroy(&balance->lock);
    memory_free(balance);
}

/* A worker that is late with its report is stuck in something long, however idle it was. */
static struct report *idlest_locked(struct balance *balance, struct report *own)
{
    struct report *idlest = own;
    for (struct report *other = balance->reports; other < balance->reports + balance->count;
         other++)
        if (other->load < idlest->load &&
            own->made_at - other->made_at < BALANCE_PERIOD_MICROSECONDS * 3 / 2)
            idlest = other;
    return idlest;
}

static bool is_clearly_busier(const struct report *one, const struct report *other)
{
    return one->load - other->load >= fmax(LEAST_GAP, fmin(one->load / 2, WIDE_GAP));
}

/* The last period that a gap must last shows which connections make it. */
static enum balance_step next_step(struct report *own, bool is_busier)
{
    bool has_measured = own->is_measuring;
    int periods = own->made_at < own->wary_until ? WARY_PERIODS : USUAL_PERIODS;
    own->busier_periods = is_busier && !has_measured ? own->busier_periods + 1 : 0;
    own->is_measuring = own->busier_periods >= periods - 1;
    if (is_busier && has_measured)
        return BALANCE_SHED;
    return own->is_measuring ? BALANCE_MEASURE : BALANCE_REST;
}

enum balance_step balance_report(struct balance *balance, size_t worker, double load, int64_t now)
{
    pthread_mutex_lock(&balance->lock);
    struct report *own = &balance->reports[worker];
    own->load = load;
    own->made_at = now;
    enum balance_step step = next_step(own, is_clearly_busier(own, idlest_locked(balance, own)));
    pthread_mutex_unlock(&balance->lock);
    return step;
}

/* The one that leaves the smallest gap, or NULL if none would narrow it. */
static struct balance_candidate *best_fit(struct balance_candidate *candidates, size_t count,
                                          double gap)
{
    struct balance_candidate *best = NULL;
    for (struct balance_candidate *each = candidates; each < candidates + count; each++)
        if (each->load > 0 && each->load <= gap * LARGEST_PART_OF_GAP &&
            (!best || fabs(gap - 2 * each->load) < fabs(gap - 2 * best->load)))
            best = each;
    return best;
}

/* Returns how many it put first, and adds up their load. */
static size_t fill_gap(struct balance_candidate *candidates, size_t count, double gap, double *load)
{
    size_t chosen = 0;
    for (*load = 0; chosen < BALANCE_MOST_MOVES && gap - 2 * *load >= LEAST_GAP / 2; chosen++) {
        struct balance_candidate *best =
            best_fit(candidates + chosen, count - chosen, gap - 2 * *load);
        if (!best)
            break;
        struct balance_candidate taken = *best;
        *best = candidates[chosen];
        candidates[chosen] = taken;
        *load += taken.load;
    }
    return chosen;
}

size_t balance_choose(struct balance *balance, size_t worker, struct balance_candidate *candidates,
                      size_t count, size_t *target)
{
    pthread_mutex_lock(&balance->lock);
    struct report *own = &balance->reports[worker], *idlest = idlest_locked(balance, own);
    double gap = own->load - idlest->load, load = 0;
    size_t chosen = is_clearly_busier(own, idlest) ? fill_gap(candidates, count, gap, &load) : 0;
    if (chosen == BALANCE_MOST_MOVES || (chosen > 0 && load >= gap * LEAST_PART_OF_GAP)) {
        /* At once, or every busy worker would pick the same idle one. */
        own->load -= load;
        idlest->load += load;
        own->wary_until = idlest->wary_until = own->made_at + WARY_MICROSECONDS;
    } else {
        chosen = 0;
    }
    *target = (size_t)(idlest - balance->reports);
    pthread_mutex_unlock(&balance->lock);
    return chosen;
}
