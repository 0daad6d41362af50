/*
 * Places as the scores of a sorted set. The map is halved 26 times each way, and the bits of a
 * cell's column and row are interleaved, so that any coarser cell is one run of scores.
 *
 * Scores, distances and the order of cells are Redis's to the last bit, and the order of the
 * floating-point operations is a part of that.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* In degrees. */
struct geo_point {
    double longitude, latitude;
};

enum {
    GEOHASH_TEXT_LENGTH = 11,
    GEOHASH_MAX_SPANS = 9
};

/* The map stops about five degrees short of the poles. */
bool geo_point_is_valid(struct geo_point point);
double geohash_encode(struct geo_point point);
/* The middle of the score's cell. Any score gives a valid point. */
struct geo_point geohash_decode(double score);
/* The standard base-32 geohash, with no NUL. */
void geohash_format(struct geo_point point, char text[GEOHASH_TEXT_LENGTH]);

/* In metres, along a sphere. */
double geo_distance(struct geo_point from, struct geo_point to);

struct geo_area {
    struct geo_point center;
    bool is_box;
    double half_width, half_height; /* a circle has its radius for both */
    double unit;                    /* of those two, in metres */
};

/* If it does, `*distance` is the metres from the center. */
bool geo_area_contains(const struct geo_area *area, struct geo_point point, double *distance);

/* Scores from `min` up to, and not including, `max`. */
struct geohash_span {
    double min, max;
};

/* Finds spans that cover the area, the center's first, and returns how many. */
size_t geohash_cover(const struct geo_area *area, struct geohash_span spans[GEOHASH_MAX_SPANS]);
