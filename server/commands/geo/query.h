/* The arguments of the commands that search an area. */
#pragma once

#include "server/commands/geo/positions.h"

enum geo_form {
    GEO_AROUND_POINT,  /* GEORADIUS */
    GEO_AROUND_MEMBER, /* GEORADIUSBYMEMBER */
    GEO_SEARCH,
    GEO_SEARCH_AND_STORE
};

enum geo_order {
    GEO_UNORDERED,
    GEO_NEAREST_FIRST,
    GEO_FARTHEST_FIRST
};

struct geo_query {
    enum geo_form form;
    const struct zset *zset; /* if it is NULL, the area may be unset */
    struct geo_area area;
    enum geo_order order;
    size_t count;   /* 0 for all */
    bool takes_any; /* the first that are found, and not the nearest */
    bool with_distance, with_hash, with_point;
    size_t destination; /* its position among the arguments, or 0 */
    bool stores_distance;
};

/* Also looks up the places. Replies with an error when it returns false. */
bool geo_query_read(const struct call *call, enum geo_form form, struct geo_query *query);
