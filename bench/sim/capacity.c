#include "bench/sim/capacity.h"

#include <ctype.h>
#include <err.h>
#include <math.h>
#include <stdlib.h>

#include "bench/sim/read/fields.h"

static double bytes_per_unit(struct bytes unit)
{
    static const char *const units[] = {"b ",         "kb kib ki ", "mb mib mi ",
                                        "gb gib gi ", "tb tib ti ", NULL};
    for (int power = 0; units[power]; power++) {
        if (field_is_among(unit, units[power]))
            return pow(1024, power);
    }
    return 0;
}

struct capacity capacity_parse(const char *text)
{
    char *unit;
    double amount = strtod(text, &unit);
    while (*unit == ' ')
        unit++;
    double bytes = floor(amount * bytes_per_unit(bytes_of(unit)));
    if ((isdigit((unsigned char)*text) || *text == '.') && amount > 0 && amount < 0x1p53) {
        if (!*unit && amount == floor(amount))
            return (struct capacity){CAPACITY_OBJECTS, amount};
        if (strcmp(unit, "%") == 0 && amount <= 100)
            return (struct capacity){CAPACITY_PERCENT, amount};
        if (bytes >= 1 && bytes < 0x1p53)
            return (struct capacity){CAPACITY_BYTES, bytes};
    }
    errx(EXIT_FAILURE,
         "bad capacity '%s'; give a number of objects (5000), a share of the keys (1%%, up to "
         "100%%) or a size in b, kb, mb, gb or tb (64mb)",
         text);
}

struct capacity capacity_resolve(struct capacity capacity, const struct trace *trace)
{
    if (capacity.unit == CAPACITY_BYTES && !trace->has_sizes)
        errx(EXIT_FAILURE,
             "%s: a capacity in bytes needs sizes, and this trace has none; give a number of "
             "objects, or name a column with --size-column",
             trace->name);
    if (capacity.unit != CAPACITY_PERCENT)
        return capacity;
    /* The nudge keeps a product such as 28.999999999999996 from losing an object. */
    double objects = floor(capacity.amount * trace->keys / 100 + 1e-6);
    return (struct capacity){CAPACITY_OBJECTS, fmax(objects, 1)};
}
