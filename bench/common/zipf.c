/* By rejection-inversion (Hörmann and Derflinger, 1996), which is exact and needs no table. */
#include "bench/common/zipf.h"

#include <math.h>

#include "policies/chance.h"

/* The integral of t^-alpha from 1 to x. */
static double area_to(double alpha, double x)
{
    return alpha == 1 ? log(x) : expm1((1 - alpha) * log(x)) / (1 - alpha);
}

static double point_with_area(double alpha, double area)
{
    return exp(alpha == 1 ? area : log1p(fmax((1 - alpha) * area, -1)) / (1 - alpha));
}

/* Each rank owns a strip of the area as large as its weight, which ends at rank + 1/2. */
static double strip_start(double alpha, double rank)
{
    return area_to(alpha, rank + 0.5) - pow(rank, -alpha);
}

struct zipf zipf_start(double alpha, uint64_t keys, uint64_t seed)
{
    return (struct zipf){
        .alpha = alpha,
        .keys = (double)keys,
        .area_start = strip_start(alpha, 1),
        .area_end = area_to(alpha, (double)keys + 0.5),
        .sure_distance = 2 - point_with_area(alpha, strip_start(alpha, 2)),
        .random = seed,
    };
}

uint64_t zipf_next(struct zipf *zipf)
{
    for (;;) {
        double share = chance_fraction(&zipf->random);
        double area = zipf->area_start + share * (zipf->area_end - zipf->area_start);
        double point = point_with_area(zipf->alpha, area);
        double rank = fmin(fmax(floor(point + 0.5), 1), zipf->keys);
        if (rank - point <= zipf->sure_distance || area >= strip_start(zipf->alpha, rank))
            return (uint64_t)rank - 1;
    }
}
