/* How the GEO commands read and write places and distances. */
#pragma once

#include "server/commands/sorted_sets/sorted_sets.h"
#include "server/types/geohash.h"

/* These two reply with an error when they return false. A point is two arguments. */
bool arg_geo_point(const struct call *call, size_t index, struct geo_point *point);
bool arg_geo_unit(const struct call *call, size_t index, double *metres);

/* Returns whether the member is there. `zset` may be NULL. */
bool member_position(const struct zset *zset, struct bytes member, struct geo_point *point);

void reply_geo_point(struct reply *reply, struct geo_point point);
void reply_geo_distance(struct reply *reply, double distance);
