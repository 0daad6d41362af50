#include "tests/differential/family.h"

TERMS({"place",
       "<near> <near>|<near> <near>|<-180..179> & . & <0..9999> <-85..84> & . & <0..9999>"},
      {"near", "<12..14> & . & <0..999999>"}, {"length-unit", "m|km|km|KM|mi|ft"},
      {"distance", "<0..300>|<0..300>|<0..30000>|<0..999999> & .5"},
      {"radius", "<distance> <length-unit>"},
      {"area", "(FROMMEMBER <member>|FROMLONLAT <place>) "
               "(BYRADIUS <radius>|BYBOX <distance> <radius>)"},
      {"ranking", "[ASC|DESC] [COUNT <count> [ANY]]"},
      {"details", "[WITHCOORD] [WITHDIST] [WITHHASH]"},
      {"radius-options", "<ranking> (<details>|<details>|[WITHDIST] (STORE|STOREDIST) found)"})

static const struct form forms[] = {
    {"GEOADD <geo> [NX|XX|CH|XX CH] {<place> <member>}", .weight = 5},
    {.syntax = "GEOADD <geo> (180|-180|181|0) (85.05112878|-85.05112878|86|0) edge"},
    {"(GEOPOS|GEOHASH) <geo> [{<member>|edge}]", .weight = 2},
    {.syntax = "GEODIST <geo> <member> <member> [<length-unit>]"},
    {"(GEORADIUS|GEORADIUS_RO) <geo> <place> <radius> <radius-options>", .weight = 2},
    {"(GEORADIUSBYMEMBER|GEORADIUSBYMEMBER_RO) <geo> <member> <radius> <radius-options>",
     .weight = 2},
    {"GEOSEARCH <geo> <area> <ranking> <details>", .weight = 3},
    {.syntax = "GEOSEARCHSTORE found <geo> <area> <ranking> [STOREDIST]"},
    {.syntax = "ZRANGE found 0 -1 WITHSCORES"},
};
FAMILY(forms)
