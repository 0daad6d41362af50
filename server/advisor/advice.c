#include "server/advisor/advice.h"

#include <math.h>
#include <stdio.h>

#include "server/base/counters.h"
#include "server/stats/info.h"
#include "server/store/budget.h"

enum {
    FEWEST_READS = 2000,
    FEWEST_KEYS = 64,
    NO_SHADOW = MAX_SHADOWS
};

/* The shares of the misses that are worth a change of policy, and twice the memory. */
static const double POLICY_GAIN = 0.03, SIZE_GAIN = 0.2;
/* Miss ratios that differ by less than either of these count as equal. */
static const double LEAST_GAIN = 0.002, SAME_MISSES = 0.01;
/* The share of a limit from which a cache counts as full. */
static const double FULL = 0.95;
/* Promotions for each hit, above which their lock starts to tell. */
static const double MANY_PROMOTIONS = 0.4;
/* How many times as many keys are worth the CPU that compression takes. */
static const double COMPRESSION_GAIN = 1.3;
/* The share of maxmemory from which keys that may not be evicted are worth a warning. */
static const double MUCH_EXEMPT = 0.5;

#define SAY(field, ...) snprintf(field, sizeof(field), __VA_ARGS__)

static struct estimate recent(const struct advisor_report *report, unsigned shadow)
{
    return advisor_estimate(report, &report->recent, shadow);
}

static double percent_missed(const struct advisor_report *report, unsigned shadow)
{
    return 100 * recent(report, shadow).miss_ratio;
}

static bool clearly_gains(const struct advisor_report *report, unsigned shadow, double least_share)
{
    double present = recent(report, SHADOW_RUNNING).miss_ratio;
    double gain = present - recent(report, shadow).miss_ratio;
    /* Two standard deviations of the count of sampled misses. */
    double noise = 2 / sqrt(fmax(report->recent.sampled_misses, 1));
    return gain >= LEAST_GAIN && gain >= present * fmax(least_share, noise);
}

/* The others are made while a victim is sought, under a lock that is held anyway. */
static double promotions_on_hits(const struct advisor_report *report, unsigned shadow)
{
    if (!policy_spec_promotes_on_hits(&report->config.specs[shadow]))
        return 0;
    return shadow == SHADOW_RUNNING ? report->recent.real.promotions
                                    : recent(report, shadow).promotions;
}

static bool is_lazier(const struct advisor_report *report, unsigned shadow, unsigned other)
{
    double own = promotions_on_hits(report, shadow), others = promotions_on_hits(report, other);
    return own != others ? own < others
                         : recent(report, shadow).misses < recent(report, other).misses;
}

/* Of the policies that miss no more than this, the one whose hits promote least. */
static unsigned laziest_policy(const struct advisor_report *report, double misses)
{
    unsigned best = NO_SHADOW;
    for (unsigned i = SIZED_SHADOWS; i < report->config.count; i++)
        if (report->config.is_listed[i] && recent(report, i).misses <= misses &&
            (best == NO_SHADOW || is_lazier(report, i, best)))
            best = i;
    return best;
}

static unsigned best_policy(const struct advisor_report *report)
{
    double fewest = recent(report, SHADOW_RUNNING).misses;
    for (unsigned i = SIZED_SHADOWS; i < report->config.count; i++)
        if (report->config.is_listed[i])
            fewest = fmin(fewest, recent(report, i).misses);
    return laziest_policy(report, fewest * (1 + SAME_MISSES));
}

static bool advise_policy(const struct advisor_report *report, struct advice *advice)
{
    const struct shadow_config *config = &report->config;
    const struct true_counts *real = &report->recent.real;
    unsigned best = best_policy(report);
    if (best == NO_SHADOW || is_same_policy(&config->specs[best], &config->specs[SHADOW_RUNNING]))
        return false;

    char name[POLICY_NAME_SIZE];
    shadow_name(config, best, name);
    double promotions = promotions_on_hits(report, best);
    double present = promotions_on_hits(report, SHADOW_RUNNING);
    if (clearly_gains(report, best, POLICY_GAIN))
        SAY(advice->reason, "%s would miss %.1f%% of reads instead of %.1f%%", name,
            percent_missed(report, best), percent_missed(report, SHADOW_RUNNING));
    else if (present > real->hits * MANY_PROMOTIONS && promotions < present / 2)
        SAY(advice->reason, "%s would miss about as often with %.0f%% fewer promotions on hits",
            name, 100 * (1 - promotions / present));
    else
        return false;

    enum maxmemory_policy word = config->store.maxmemory_policy;
    advice->verdict = "change policy";
    SAY(advice->command, "CONFIG SET %seviction-policy %s",
        word == MAXMEMORY_ALLKEYS_LRU || word == MAXMEMORY_VOLATILE_LRU ? ""
        : maxmemory_policy_is_volatile(word) ? "maxmemory-policy volatile-lru "
                                             : "maxmemory-policy allkeys-lru ",
        name);
    return true;
}

static bool advise_size(const struct advisor_report *report, struct advice *advice)
{
    if (!clearly_gains(report, SHADOW_DOUBLE, SIZE_GAIN))
        return false;
    const struct store_options *store = &report->config.store;
    const struct occupancy *real = &report->occupancy;
    /* The estimate has both limits doubled, but one that is far off can stay. */
    char bytes[ADVICE_SIZE / 4] = "", keys[ADVICE_SIZE / 4] = "";
    if (store->maxmemory && real->data_bytes + real->index_bytes > store->maxmemory / 2)
        SAY(bytes, " maxmemory %zu", 2 * store->maxmemory);
    if (store->maxkeys && real->keys > store->maxkeys / 2)
        SAY(keys, " maxkeys %zu", 2 * store->maxkeys);
    if (!*bytes && !*keys)
        return false;
    advice->verdict = "raise the limit";
    SAY(advice->reason, "a cache of twice the size would miss %.1f%% of reads instead of %.1f%%",
        percent_missed(report, SHADOW_DOUBLE), percent_missed(report, SHADOW_RUNNING));
    SAY(advice->command, "CONFIG SET%s%s", bytes, keys);
    return true;
}

static bool advise_ttls(const struct advisor_report *report, struct advice *advice)
{
    double share = figures_share(&report->recent, MISS_EXPIRED);
    if (share < 0.5 || share * recent(report, SHADOW_RUNNING).miss_ratio < LEAST_GAIN)
        return false;
    advice->verdict = "lengthen TTLs";
    SAY(advice->reason, "%.0f%% of misses are for keys that had expired", 100 * share);
    return true;
}

/* The share of the nearer limit that is in use. */
static double fullness(const struct advisor_report *report)
{
    const struct store_options *store = &report->config.store;
    const struct occupancy *real = &report->occupancy;
    return fmax(
        info_ratio((double)(real->data_bytes + real->index_bytes), (double)store->maxmemory),
        info_ratio((double)real->keys, (double)store->maxkeys));
}

/* This rests on exact counts, so it needs no sample. */
static bool has_spare_room(const struct advisor_report *report)
{
    return report->recent.real.evictions == 0 && fullness(report) < FULL;
}

static const char *lately_or_ever(const struct advisor_report *report)
{
    return report->total.real.evictions > 0 ? " lately" : "";
}

static bool lacks_data(const struct advisor_report *report, struct advice *advice)
{
    if (report->recent.sampled_reads < FEWEST_READS)
        SAY(advice->reason, "the sample has %.0f of the %d reads that it needs",
            report->recent.sampled_reads, FEWEST_READS);
    else if (report->sample_rate < 1 && report->sampled_capacity < FEWEST_KEYS)
        SAY(advice->reason, "at this load only about %.0f of the cached keys can be sampled",
            report->sampled_capacity);
    else
        return false;
    advice->verdict = "too little data";
    return true;
}

struct advice advice_for(const struct advisor_report *report)
{
    struct advice advice = {0};
    const struct true_counts *real = &report->recent.real;
    bool evicts = real->evictions > 0, is_in_doubt = lacks_data(report, &advice);
    if (!is_in_doubt &&
        ((evicts && (advise_policy(report, &advice) || advise_size(report, &advice))) ||
         advise_ttls(report, &advice)))
        return advice;

    if (has_spare_room(report) && real->hits + real->misses >= FEWEST_READS)
        SAY(advice.reason, "the cache is not full and has evicted nothing%s",
            lately_or_ever(report));
    else if (is_in_doubt)
        return advice;
    else
        SAY(advice.reason, "%s",
            evicts ? "neither another policy nor twice the size would miss much less"
                   : "nothing has been evicted lately");
    advice.verdict = "no clear gain";
    return advice;
}

static void explain_spare_room(const struct advisor_report *report, struct buffer *text)
{
    buffer_printf(text,
                  "The cache is not full and has evicted nothing%s: ", lately_or_ever(report));
    if (report->config.store.maxmemory || report->config.store.maxkeys)
        buffer_printf(text, "it is at %.1f%% of its limit.\n", 100 * fullness(report));
    else
        buffer_printf(text, "it has no limit.\n");
    buffer_printf(text,
                  "Until it fills, neither another policy nor more memory can save a miss.\n");
}

static void explain_misses(const struct advisor_report *report, struct buffer *text)
{
    const struct figures *figures = &report->recent;
    buffer_printf(text, "Lately %.1f%% of reads have missed.\n",
                  percent_missed(report, SHADOW_RUNNING));
    if (figures->sampled_misses > 0)
        buffer_printf(text,
                      "Of those, %.0f%% were for evicted keys, %.0f%% for expired, %.0f%% for "
                      "deleted, and %.0f%% for keys never seen.\n",
                      100 * figures_share(figures, MISS_EVICTED),
                      100 * figures_share(figures, MISS_EXPIRED),
                      100 * figures_share(figures, MISS_DELETED),
                      100 * figures_share(figures, MISS_NEVER_SEEN));
    if (figures->shadows[SHADOW_HALF].evictions > 0)
        buffer_printf(text, "At half the size %.1f%% would miss, and at twice the size %.1f%%.\n",
                      percent_missed(report, SHADOW_HALF), percent_missed(report, SHADOW_DOUBLE));
    if (report->ages.samples > 0)
        buffer_printf(text,
                      "Half of the evicted keys had been cached for under %.2f seconds, and %.0f%% "
                      "were never read.\n",
                      ages_percentile(&report->ages, 50) / 1000,
                      100 * report->ages.never_read / report->ages.total);
}

static void explain_compression(const struct advisor_report *report, struct buffer *text)
{
    if (report->compression_gain < COMPRESSION_GAIN)
        return;
    buffer_printf(text, "With their values compressed, about %.1f times as many keys would fit.\n",
                  report->compression_gain);
    if (!lacks_data(report, &(struct advice){0}) &&
        !clearly_gains(report, SHADOW_DOUBLE, POLICY_GAIN))
        buffer_printf(text, "But more room would save few misses.\n");
    else
        buffer_printf(text, "Unless clients must not learn of each other's values, turn that on:\n"
                            "  CONFIG SET value-compression yes\n");
}

void advice_explain_exempt(struct buffer *text)
{
    double share = (double)counter_total(COUNTER_EXEMPT_BYTES) / (double)budget_byte_limit();
    if (share >= MUCH_EXEMPT)
        buffer_printf(text,
                      "Warning: the keys that never-evict keeps take %.0f%% of maxmemory. Once no "
                      "others are left, writes get OOM.\n",
                      100 * share);
}

void advice_explain(const struct advisor_report *report, struct buffer *text)
{
    if (!report->is_on) {
        buffer_printf(text, "The advisor is off. To turn it on:\n  CONFIG SET advisor yes\n");
        return;
    }
    if (has_spare_room(report))
        explain_spare_room(report, text);
    if (report->recent.sampled_reads >= FEWEST_READS)
        explain_misses(report, text);
    struct advice advice = advice_for(report);
    buffer_printf(text, "Advice: %s, since %s.\n", advice.verdict, advice.reason);
    if (*advice.command)
        buffer_printf(text, "  %s\n", advice.command);
    explain_compression(report, text);
}
