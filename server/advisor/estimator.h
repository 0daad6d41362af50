/*
 * Turns counts from the sample into estimates for the whole cache.
 *
 * The sample is asked only how many more or fewer misses a shadow had than the shadow of the
 * running policy. That difference is scaled up and added to the real cache's true count. So whether
 * a very hot key is in the sample changes nothing, and nor does a miss that all shadows share.
 */
#pragma once

#include "server/advisor/model.h"

/* What the real cache counted. */
struct true_counts {
    double hits, misses, promotions, evictions;
};

struct figures {
    struct true_counts real;
    double sampled_reads, sampled_misses;
    double causes[MISS_CAUSES];
    struct shadow_figures {
        double extra_misses, hits, promotions, evictions;
    } shadows[MAX_SHADOWS];
};

enum {
    WINDOW_PERIODS = 5
};

struct estimator {
    struct figures total, periods[WINDOW_PERIODS];
    unsigned period;
    int64_t period_began;
};

struct estimate {
    double misses, promotions;
    double miss_ratio, promotions_per_hit;
};

/* Each sampled event stands for `scale` real ones. */
void estimator_add(struct estimator *estimator, const struct true_counts *real,
                   const struct model_counts *sampled, double scale);
/* The last five minutes or so; longer, if they held too few samples. */
struct figures estimator_recent(const struct estimator *estimator);
void estimator_forget_recent(struct estimator *estimator);

struct estimate figures_estimate(const struct figures *figures, unsigned shadow,
                                 double promotions_per_repeat);
/* Of the real cache's misses. */
double figures_share(const struct figures *figures, enum miss_cause cause);
