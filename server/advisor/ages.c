#include "server/advisor/ages.h"

#include <math.h>

void ages_add(struct ages *ages, int64_t milliseconds, bool was_read, double weight)
{
    long bin = lround(log2(fmax((double)milliseconds, 0) + 1) * AGE_BINS_PER_DOUBLING);
    ages->bins[bin < AGE_BINS ? bin : AGE_BINS - 1] += weight;
    ages->total += weight;
    ages->never_read += was_read ? 0 : weight;
    ages->samples++;
}

double ages_percentile(const struct ages *ages, double percent)
{
    int bin = 0;
    double passed = ages->bins[0];
    while (bin < AGE_BINS - 1 && passed < ages->total * percent / 100)
        passed += ages->bins[++bin];
    return exp2((double)bin / AGE_BINS_PER_DOUBLING) - 1;
}
