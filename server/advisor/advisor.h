/*
 * The advisor runs shadow caches on a sample of the keys, on a thread of its own, to tell what
 * another policy or size would do. The same thread trains the dictionaries for compression.
 */
#pragma once

#include "server/advisor/estimator.h"

struct advisor_report {
    bool is_on;
    struct shadow_config config;
    double promotions_per_repeat[MAX_SHADOWS];
    struct figures total, recent;
    struct ages ages;
    struct fates fates[POLICY_PREFIXES];
    struct occupancy occupancy;
    double sample_rate, sampled_capacity;
    uint64_t dropped;
    double compression_gain; /* how many times as many keys would fit; 0 if it has not been asked */
    size_t memory;
    bool is_charged; /* to maxmemory */
};

/* Call once the store is open, before any key is added. `options` gives its present settings. */
void advisor_start(struct store_options (*options)(void));
/* Call once the workers have stopped. */
void advisor_stop(void);

/* For any thread. Under load it is up to a tenth of a second old. */
void advisor_read_report(struct advisor_report *report);

static inline struct estimate advisor_estimate(const struct advisor_report *report,
                                               const struct figures *figures, unsigned shadow)
{
    return figures_estimate(figures, shadow, report->promotions_per_repeat[shadow]);
}
