/* Plays the real cache's events on every shadow, as its clients would have behaved towards it. */
#pragma once

#include "server/advisor/ages.h"
#include "server/advisor/fates.h"
#include "server/advisor/history.h"
#include "server/advisor/shadow.h"
#include "server/store/sampler.h"

/* How the real cache's memory is taken up. */
struct occupancy {
    size_t keys, data_bytes, index_bytes;
};

struct model_counts {
    uint64_t reads, causes[MISS_CAUSES];
    struct shadow_counts shadows[MAX_SHADOWS];
};

/* The real cache's evictions go into `ages` and `fates`. Call model_fit() before anything else. */
void model_open(struct ages *ages, struct fates fates[POLICY_PREFIXES]);
void model_close(void);
/*
 * Scales the shadows for a sample of one key in 2^shift, and drops the keys that have expired or
 * left the sample. Only the config's running policy and its limits may differ from the last call's,
 * and not in which keys may be evicted.
 */
void model_fit(const struct shadow_config *config, unsigned shift, const struct occupancy *real);
/* Forgets what it knew of each number that another prefix has taken. */
void model_follow_prefixes(void);
void model_apply(const struct sampler_event *event);
/* Since the last call. */
struct model_counts model_take_counts(void);
size_t model_memory(void);
