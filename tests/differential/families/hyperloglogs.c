#include "tests/differential/family.h"

static const struct form forms[] = {
    {"PFADD <hll> [{<member>}] [{<0..99999> <0..99999> <0..99999>}]", .weight = 6},
    {"PFCOUNT (<hll>|{<hll>})", .weight = 3},
    {"PFMERGE <hll> [{<hll>}]", .weight = 2},
    {.syntax = "(GET|STRLEN|DEL) <hll>"},
    {.syntax = "PFDEBUG (ENCODING|DECODE) <hll>"},
    /* Redis hides this change from WATCH, so it is made to a key that nothing watches. */
    {.syntax = "PFDEBUG (TODENSE|DECODE|ENCODING) hll3"},
};
FAMILY(forms)
