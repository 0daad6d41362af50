#include "server/advisor/pace.h"

#include <math.h>

#include "server/store/key.h"

enum {
    FEWEST_USEFUL_KEYS = 256,
    CALM_SECONDS = 60
};

/* Of the process's CPU time, or of one core if that is more. */
static const double CPU_SHARE = 0.01;
/* A small cache needs a high rate, so it may go over that share for a while. */
static const double CREDIT_AT_FULL_RATE = 3, LEAST_CREDIT = 0.02;
static const double TOLERABLE_DROPS = 0.1;
/* A rate doubles only from this far below a limit, so that it does not swing to and fro. */
static const double ROOM_TO_DOUBLE = 0.4;

static double credit_limit(unsigned shift)
{
    return fmax(ldexp(CREDIT_AT_FULL_RATE, -(int)shift), LEAST_CREDIT);
}

static double sampled_capacity(const struct pace_input *input, unsigned shift)
{
    return ldexp(input->capacity, -(int)shift);
}

static unsigned current_shift(const struct pace *pace)
{
    return pace->planned > pace->least ? pace->planned : pace->least;
}

static void plan(struct pace *pace, const struct pace_input *input)
{
    while (pace->planned > 0 &&
           sampled_capacity(input, pace->planned) < input->sample_capacity * ROOM_TO_DOUBLE)
        pace->planned--;
    while (pace->planned < SAMPLE_BITS &&
           sampled_capacity(input, pace->planned) > input->sample_capacity)
        pace->planned++;
}

struct pace pace_start(void)
{
    return (struct pace){.credit = CREDIT_AT_FULL_RATE};
}

unsigned pace_shift(struct pace *pace, const struct pace_input *input)
{
    unsigned shift = current_shift(pace);
    double earned = CPU_SHARE * fmax(input->seconds, input->process_cpu_seconds);
    pace->credit = fmin(pace->credit + earned - input->own_cpu_seconds, credit_limit(shift));
    bool is_calm =
        input->own_cpu_seconds < earned * ROOM_TO_DOUBLE && input->fullness < ROOM_TO_DOUBLE;
    pace->calm_seconds = fmax(pace->calm_seconds + (is_calm ? input->seconds : -input->seconds), 0);
    bool drops_hurt = input->dropped_share > TOLERABLE_DROPS &&
                      sampled_capacity(input, shift + 1) >= FEWEST_USEFUL_KEYS;

    if ((pace->credit < 0 || input->ran_out || drops_hurt) && shift < SAMPLE_BITS) {
        pace->least = shift + 1;
        pace->credit = credit_limit(pace->least);
        pace->calm_seconds = 0;
    } else if (pace->calm_seconds >= CALM_SECONDS) {
        pace->least -= pace->least > 0;
        pace->calm_seconds = 0;
    }
    plan(pace, input);
    if (current_shift(pace) < shift)
        pace->credit = credit_limit(current_shift(pace));
    return current_shift(pace);
}
