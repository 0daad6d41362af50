#include "server/advisor/sample_rate.h"

#include <math.h>

#include "server/store/key.h"

enum {
    FEWEST_USEFUL_KEYS = 256,
    CALM_SECONDS = 60,
    /* A cache that is far from its limit evicts nothing, so a thin sample will do. */
    GROWTH_HEADROOM = 16
};

/* Of the process's CPU time, or of one core if that is more. */
static const double CPU_SHARE = 0.01;
/* A small cache needs a high rate, so it may go over that share for a while. */
static const double CREDIT_AT_FULL_RATE = 3, LEAST_CREDIT = 0.02;
static const double TOLERABLE_DROPS = 0.1;
/* A rate doubles only from this far below a limit, so that it does not swing to and fro. */
static const double ROOM_TO_DOUBLE = 0.4;

/* The extra credit is for caches that are small when full, not for all that start out empty. */
static double credit_limit(const struct rate_input *input, unsigned shift)
{
    double rate_when_full = exp2(floor(log2(input->sample_capacity / input->capacity)));
    return fmax(CREDIT_AT_FULL_RATE * fmin(ldexp(1, -(int)shift), rate_when_full), LEAST_CREDIT);
}

double rate_sampled_capacity(const struct rate_input *input, unsigned shift)
{
    return ldexp(fmin(input->capacity, input->keys * GROWTH_HEADROOM), -(int)shift);
}

static unsigned current_shift(const struct rate_control *control)
{
    return control->planned > control->least ? control->planned : control->least;
}

unsigned rate_control_follow_growth(struct rate_control *control, const struct rate_input *input)
{
    while (control->planned < SAMPLE_BITS &&
           rate_sampled_capacity(input, control->planned) > input->sample_capacity)
        control->planned++;
    return current_shift(control);
}

static void plan(struct rate_control *control, const struct rate_input *input)
{
    while (control->planned > 0 &&
           rate_sampled_capacity(input, control->planned) < input->sample_capacity * ROOM_TO_DOUBLE)
        control->planned--;
    rate_control_follow_growth(control, input);
}

struct rate_control rate_control_start(void)
{
    return (struct rate_control){.credit = CREDIT_AT_FULL_RATE};
}

unsigned rate_control_update(struct rate_control *control, const struct rate_input *input)
{
    unsigned shift = current_shift(control);
    double earned = CPU_SHARE * fmax(input->seconds, input->process_cpu_seconds);
    control->credit =
        fmin(control->credit + earned - input->own_cpu_seconds, credit_limit(input, shift));
    bool is_calm =
        input->own_cpu_seconds < earned * ROOM_TO_DOUBLE && input->fullness < ROOM_TO_DOUBLE;
    control->calm_seconds =
        fmax(control->calm_seconds + (is_calm ? input->seconds : -input->seconds), 0);
    bool drops_hurt = input->dropped_share > TOLERABLE_DROPS &&
                      rate_sampled_capacity(input, shift + 1) >= FEWEST_USEFUL_KEYS;

    if ((control->credit < 0 || input->ran_out || drops_hurt) && shift < SAMPLE_BITS) {
        control->least = shift + 1;
        control->credit = credit_limit(input, control->least);
        control->calm_seconds = 0;
    } else if (control->calm_seconds >= CALM_SECONDS) {
        control->least -= control->least > 0;
        control->calm_seconds = 0;
    }
    plan(control, input);
    if (current_shift(control) < shift)
        control->credit = credit_limit(input, current_shift(control));
    return current_shift(control);
}
