/* The advisor's parts that depend on time or load. */
#include "server/advisor/estimator.h"
#include "server/advisor/event_queue.h"
#include "server/advisor/sample_rate.h"
#include "server/base/clock.h"
#include "tests/support/test.h"

static const struct rate_input quiet_second = {
    .keys = 1000, .capacity = 1000, .sample_capacity = 2000, .seconds = 1};

TEST(the_rate_follows_the_size_of_the_cache)
{
    struct rate_control control = rate_control_start();
    struct rate_input input = quiet_second;
    CHECK_INT(rate_control_update(&control, &input), 0);
    input.keys = input.capacity = 1000000;
    CHECK_INT(rate_control_update(&control, &input), 9);
    input.capacity = 500000;
    CHECK_INT(rate_control_update(&control, &input), 9);
    input.capacity = 100000;
    CHECK_INT(rate_control_update(&control, &input), 6);
    input.ran_out = true;
    CHECK_INT(rate_control_update(&control, &input), 7);
}

TEST(the_rate_follows_the_keys_of_a_cache_that_is_far_from_its_limit)
{
    struct rate_control control = rate_control_start();
    struct rate_input input = {.keys = 100, .capacity = 1000000, .sample_capacity = 2000};
    CHECK_INT(rate_control_update(&control, &input), 0);
    input.keys = 10000;
    CHECK_INT(rate_control_follow_growth(&control, &input), 7);
    input.keys = 1000000;
    CHECK_INT(rate_control_follow_growth(&control, &input), 9);
    input.keys = 0;
    CHECK_INT(rate_control_follow_growth(&control, &input), 9);
    CHECK_INT(rate_control_update(&control, &input), 0);
    /* It has none of the credit of a cache that is small when full. */
    input.own_cpu_seconds = 0.1;
    CHECK_INT(rate_control_update(&control, &input), 1);
}

TEST(the_rate_falls_under_lasting_load_and_then_recovers)
{
    struct rate_control control = rate_control_start();
    struct rate_input busy = quiet_second;
    unsigned shift = 0;
    for (int second = 0; second < 600; second++) {
        busy.own_cpu_seconds = 0.5 / (1 << shift);
        shift = rate_control_update(&control, &busy);
        CHECK(second > 2 || shift == 0);
    }
    CHECK_BETWEEN(busy.own_cpu_seconds, 0.005, 0.01);
    for (int second = 0; second < 600; second++)
        shift = rate_control_update(&control, &quiet_second);
    CHECK_INT(shift, 0);
}

TEST(old_minutes_leave_the_recent_window)
{
    static struct estimator estimator;
    for (int minute = 0; minute < 8; minute++) {
        clock_shift(60000);
        clock_refresh();
        estimator_add(&estimator, &(struct true_counts){.misses = minute < 3 ? 100 : 1},
                      &(struct model_counts){.reads = 5000}, 1);
    }
    CHECK_INT(estimator.total.real.misses, 305);
    CHECK_INT(estimator_recent(&estimator).real.misses, 5);
}

TEST(age_percentiles)
{
    struct ages ages = {0};
    for (int64_t milliseconds = 1; milliseconds <= 10000; milliseconds++)
        ages_add(&ages, milliseconds, true, 1);
    ages_add(&ages, INT64_MAX, true, 1);
    ages_add(&ages, -5, true, 1);
    CHECK_BETWEEN(ages_percentile(&ages, 50), 4750, 5250);
    CHECK_BETWEEN(ages_percentile(&ages, 99), 9400, 10400);
}

static enum sampler_kind last_kind;

static void note_kind(const struct sampler_event *event)
{
    last_kind = event->kind;
}

TEST(a_full_ring_drops_and_counts_but_takes_a_flush)
{
    event_queue_open(1);
    for (uint64_t key = 0; key < 20000; key++)
        sampler_listener(&(struct sampler_event){.hash = key, .kind = SAMPLED_READ});
    sampler_listener(&(struct sampler_event){.kind = SAMPLED_FLUSHED});
    struct event_queue_counts counts = event_queue_drain(note_kind);
    CHECK(counts.dropped > 0);
    CHECK_INT(counts.delivered + counts.dropped, 20001);
    CHECK_INT(last_kind, SAMPLED_FLUSHED);
    event_queue_close();
}

TEST(a_drain_stops_at_the_mark)
{
    event_queue_open(1);
    sampler_listener(&(struct sampler_event){.kind = SAMPLED_ADDED});
    event_queue_mark();
    sampler_listener(&(struct sampler_event){.kind = SAMPLED_DELETED});
    CHECK(event_queue_drain(note_kind).reached_mark);
    CHECK_INT(last_kind, SAMPLED_ADDED);
    CHECK(!event_queue_drain(note_kind).reached_mark);
    CHECK_INT(last_kind, SAMPLED_DELETED);
    event_queue_close();
}

TEST(a_hot_key_does_not_fill_the_ring)
{
    event_queue_open(1);
    for (int i = 0; i < 20000; i++)
        sampler_listener(&(struct sampler_event){.hash = 7, .kind = SAMPLED_READ});
    sampler_listener(&(struct sampler_event){.hash = 7, .kind = SAMPLED_DELETED});
    struct event_queue_counts counts = event_queue_drain(note_kind);
    CHECK_INT(counts.dropped, 0);
    CHECK_BETWEEN(counts.delivered, 2, 10);
    CHECK_INT(counts.delivered + counts.skipped, 20001);
    CHECK_INT(last_kind, SAMPLED_DELETED);
    event_queue_close();
}
