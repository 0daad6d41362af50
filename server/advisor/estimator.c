#include "server/advisor/estimator.h"

#include <math.h>

#include "server/base/clock.h"
#include "server/stats/info.h"

enum {
    PERIOD_MILLISECONDS = 60000,
    PERIOD_SAMPLES = 2000
};

static void add_figures(struct figures *sum, const struct figures *part)
{
    sum->real.hits += part->real.hits;
    sum->real.misses += part->real.misses;
    sum->real.promotions += part->real.promotions;
    sum->real.evictions += part->real.evictions;
    sum->sampled_reads += part->sampled_reads;
    sum->sampled_misses += part->sampled_misses;
    for (int cause = 0; cause < MISS_CAUSES; cause++)
        sum->causes[cause] += part->causes[cause];
    for (int i = 0; i < MAX_SHADOWS; i++) {
        sum->shadows[i].extra_misses += part->shadows[i].extra_misses;
        sum->shadows[i].hits += part->shadows[i].hits;
        sum->shadows[i].promotions += part->shadows[i].promotions;
        sum->shadows[i].evictions += part->shadows[i].evictions;
    }
}

static struct figures *current_period(struct estimator *estimator)
{
    if (!estimator->period_began)
        estimator->period_began = clock_now();
    if (clock_now() - estimator->period_began >= PERIOD_MILLISECONDS &&
        estimator->periods[estimator->period].sampled_reads >= PERIOD_SAMPLES) {
        estimator->period = (estimator->period + 1) % WINDOW_PERIODS;
        estimator->periods[estimator->period] = (struct figures){0};
        estimator->period_began = clock_now();
    }
    return &estimator->periods[estimator->period];
}

void estimator_add(struct estimator *estimator, const struct true_counts *real,
                   const struct model_counts *sampled, double scale)
{
    struct figures entry = {
        .real = *real,
        .sampled_reads = (double)sampled->reads,
        .sampled_misses = (double)sampled->shadows[SHADOW_RUNNING].misses,
    };
    for (int cause = 0; cause < MISS_CAUSES; cause++)
        entry.causes[cause] = (double)sampled->causes[cause] * scale;
    for (int i = 0; i < MAX_SHADOWS; i++) {
        const struct shadow_counts *counts = &sampled->shadows[i];
        entry.shadows[i] = (struct shadow_figures){
            .extra_misses = ((double)counts->misses - entry.sampled_misses) * scale,
            .hits = (double)counts->hits * scale,
            .promotions = (double)counts->promotions * scale,
            .evictions = (double)counts->evictions * scale,
        };
    }
    add_figures(&estimator->total, &entry);
    add_figures(current_period(estimator), &entry);
}

struct figures estimator_recent(const struct estimator *estimator)
{
    struct figures sum = {0};
    for (int period = 0; period < WINDOW_PERIODS; period++)
        add_figures(&sum, &estimator->periods[period]);
    return sum;
}

void estimator_forget_recent(struct estimator *estimator)
{
    *estimator = (struct estimator){.total = estimator->total};
}

struct estimate figures_estimate(const struct figures *figures, unsigned shadow,
                                 double promotions_per_repeat)
{
    const struct shadow_figures *own = &figures->shadows[shadow];
    double reads = figures->real.hits + figures->real.misses;
    double misses = fmin(fmax(figures->real.misses + own->extra_misses, 0), reads);
    /* The hits that the sample lacks, or has too many of, are those of the hottest keys. */
    double hits = reads - misses;
    double promotions = fmax(own->promotions + (hits - own->hits) * promotions_per_repeat, 0);
    return (struct estimate){misses, promotions, info_ratio(misses, reads),
                             info_ratio(promotions, hits)};
}

double figures_share(const struct figures *figures, enum miss_cause cause)
{
    double all = 0;
    for (int each = 0; each < MISS_CAUSES; each++)
        all += figures->causes[each];
    return info_ratio(figures->causes[cause], all);
}
