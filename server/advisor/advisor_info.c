/* The advisor's figures, for INFO. */
#include <math.h>
#include <stdio.h>

#include "server/advisor/advice.h"
#include "server/stats/info.h"

enum {
    DECIMALS = 4
};

static double efficiency(const struct advisor_report *report, double misses, double promotions)
{
    return info_ratio(advisor_estimate(report, &report->total, SHADOW_FIFO).misses - misses,
                      promotions);
}

static void write_running_policy(struct info *info, const struct advisor_report *report)
{
    const struct true_counts *real = &report->total.real;
    struct estimate lru = advisor_estimate(report, &report->total, SHADOW_LRU);
    info_decimal(info, "advisor_miss_ratio", "Miss ratio of the running policy.",
                 advisor_estimate(report, &report->total, SHADOW_RUNNING).miss_ratio, DECIMALS);
    info_decimal(info, "advisor_recent_miss_ratio", "Miss ratio of the running policy, lately.",
                 advisor_estimate(report, &report->recent, SHADOW_RUNNING).miss_ratio, DECIMALS);
    info_decimal(info, "promotion_efficiency", "Misses saved over FIFO for each promotion.",
                 efficiency(report, real->misses, real->promotions), DECIMALS);
    info_decimal(info, "relative_misses", "Misses for each that LRU would have had.",
                 info_ratio(real->misses, lru.misses), DECIMALS);
    info_decimal(info, "relative_promotions", "Promotions for each that LRU would have made.",
                 info_ratio(real->promotions, lru.promotions), DECIMALS);
}

static void write_causes(struct info *info, const struct figures *figures)
{
    info_decimal(info, "advisor_miss_share_never_seen", "Share of misses on keys not seen before.",
                 figures_share(figures, MISS_NEVER_SEEN), DECIMALS);
    info_decimal(info, "advisor_miss_share_expired", "Share of misses on keys that had expired.",
                 figures_share(figures, MISS_EXPIRED), DECIMALS);
    info_decimal(info, "advisor_miss_share_evicted",
                 "Share of misses on keys that had been evicted.",
                 figures_share(figures, MISS_EVICTED), DECIMALS);
    info_decimal(info, "advisor_miss_share_deleted",
                 "Share of misses on keys that had been deleted.",
                 figures_share(figures, MISS_DELETED), DECIMALS);
}

static void write_shadow(struct info *info, const struct advisor_report *report, unsigned shadow)
{
    bool is_sized = shadow < SIZED_SHADOWS;
    char label[POLICY_NAME_SIZE];
    if (is_sized)
        snprintf(label, sizeof label, "%u", shadow_percent(shadow));
    else
        shadow_name(&report->config, shadow, label);
    /* Clients end a field's name at its first colon. */
    char *colon = strchr(label, ':');
    if (colon)
        *colon = '_';

    struct estimate total = advisor_estimate(report, &report->total, shadow);
    info_begin_row(info, is_sized ? "advisor_size_" : "advisor_policy_", label);
    info_decimal(info, "miss_ratio",
                 "Estimated miss ratio with this policy, or percentage of the limit.",
                 total.miss_ratio, DECIMALS);
    if (!is_sized) {
        info_decimal(info, "promotions_per_hit", "Estimated promotions for each hit.",
                     total.promotions_per_hit, DECIMALS);
        info_decimal(info, "promotion_efficiency", "Misses saved over FIFO for each promotion.",
                     efficiency(report, total.misses, total.promotions), DECIMALS);
    }
    info_decimal(info, "recent_miss_ratio", "The same estimate as miss_ratio, for recent reads.",
                 advisor_estimate(report, &report->recent, shadow).miss_ratio, DECIMALS);
    info_end_row(info);
}

static void write_advisor(struct info *info)
{
    struct advisor_report report;
    advisor_read_report(&report);
    info_gauge(info, "advisor_enabled", "1 if the advisor is on.", report.is_on);
    if (!report.is_on)
        return;
    info_decimal(info, "advisor_sample_rate", "Share of the keys that the advisor follows.",
                 report.sample_rate, 8);
    info_counter(info, "advisor_reads", "Reads since the advisor began.",
                 llround(report.total.real.hits + report.total.real.misses));
    info_counter(info, "advisor_samples", "Reads that the advisor sampled.",
                 llround(report.total.sampled_reads));
    info_counter(info, "advisor_dropped_samples",
                 "Samples dropped because the advisor fell behind.", (int64_t)report.dropped);
    info_gauge(info, "advisor_memory", "Bytes that the advisor takes.", (int64_t)report.memory);
    info_gauge(info, "advisor_memory_charged",
               "1 if the advisor's memory counts against maxmemory.", report.is_charged);
    info_decimal(info, "advisor_compression_gain",
                 "Estimated factor by which compression would shrink the data.",
                 report.compression_gain, 2);
    write_running_policy(info, &report);
    write_causes(info, &report.total);
    for (unsigned shadow = 0; shadow < report.config.count; shadow++)
        if (shadow < SIZED_SHADOWS || report.config.is_listed[shadow])
            write_shadow(info, &report, shadow);
    struct advice advice = advice_for(&report);
    info_category(info, "advisor_recommendation", "What to change, if anything.", advice.verdict,
                  "%s%s%s", advice.reason, *advice.command ? "; " : "", advice.command);
}
INFO_FIELDS(INFO_ADVISOR, write_advisor)

static void write_evicted_keys(struct info *info)
{
    struct advisor_report report;
    advisor_read_report(&report);
    if (!report.is_on)
        return;
    const struct ages *ages = &report.ages;
    info_counter(info, "evicted_samples", "Evictions that the advisor sampled.",
                 (int64_t)ages->samples);
    info_gauge(info, "evicted_age_ms_p10",
               "10th percentile of evicted keys' ages, in milliseconds.",
               llround(ages_percentile(ages, 10)));
    info_gauge(info, "evicted_age_ms_p50", "Median age of evicted keys, in milliseconds.",
               llround(ages_percentile(ages, 50)));
    info_gauge(info, "evicted_age_ms_p90",
               "90th percentile of evicted keys' ages, in milliseconds.",
               llround(ages_percentile(ages, 90)));
    info_gauge(info, "evicted_age_ms_p99",
               "99th percentile of evicted keys' ages, in milliseconds.",
               llround(ages_percentile(ages, 99)));
    info_decimal(info, "evicted_never_read_share", "Share of evicted keys that were never read.",
                 info_ratio(ages->never_read, ages->total), DECIMALS);
}
INFO_FIELDS(INFO_EVICTION, write_evicted_keys)
