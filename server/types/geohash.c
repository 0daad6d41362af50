#include "server/types/geohash.h"

#include <math.h>
#include <stdint.h>

#define MAX_LONGITUDE 180.0
#define MAX_LATITUDE 85.05112878 /* where the Mercator map is square */
#define POLE_LATITUDE 90.0
#define EARTH_RADIUS 6372797.560856
#define HALF_MAP_WIDTH 20037726.37
#define RADIANS_PER_DEGREE (M_PI / 180.0)

enum {
    FULL_DEPTH = 26,
    BITS_PER_LETTER = 5
};

/* One of 2^depth by 2^depth. A point on the far edge of the map is in one beyond the last. */
struct cell {
    uint32_t column, row;
    int depth;
};

/* Moves bit n to bit 2n. */
static uint64_t spread(uint32_t number)
{
    uint64_t bits = number;
    for (int shift = 16; shift > 0; shift /= 2)
        bits = (bits | bits << shift) & UINT64_MAX / ((UINT64_C(1) << shift) + 1);
    return bits;
}

/* Moves bit 2n to bit n. */
static uint32_t gather(uint64_t bits)
{
    for (int shift = 1; shift <= 16; shift *= 2) {
        bits &= UINT64_MAX / ((UINT64_C(1) << shift) + 1);
        bits |= bits >> shift;
    }
    return (uint32_t)bits;
}

static uint64_t cell_bits(struct cell cell)
{
    return spread(cell.column) << 1 | spread(cell.row);
}

/* An axis runs from -limit to limit, in 2^depth slices. */
static uint32_t slice_of(double degrees, double limit, int depth)
{
    return (uint32_t)((degrees + limit) / (2 * limit) * (1 << depth));
}

static double slice_start(uint32_t slice, double limit, int depth)
{
    return -limit + (double)slice / (1 << depth) * (2 * limit);
}

static double slice_middle(uint32_t slice, double limit)
{
    double middle =
        (slice_start(slice, limit, FULL_DEPTH) + slice_start(slice + 1, limit, FULL_DEPTH)) / 2;
    return middle < limit ? middle : limit;
}

static struct cell cell_of(struct geo_point point, double max_latitude, int depth)
{
    return (struct cell){slice_of(point.longitude, MAX_LONGITUDE, depth),
                         slice_of(point.latitude, max_latitude, depth), depth};
}

bool geo_point_is_valid(struct geo_point point)
{
    return fabs(point.longitude) <= MAX_LONGITUDE && fabs(point.latitude) <= MAX_LATITUDE;
}

double geohash_encode(struct geo_point point)
{
    return (double)cell_bits(cell_of(point, MAX_LATITUDE, FULL_DEPTH));
}

/* ZADD can put any score in a set of places. Those out of range wrap as they do in Redis on x86. */
static uint64_t score_bits(double score)
{
    if (score >= 0)
        return score < 0x1p64 ? (uint64_t)score : 0;
    return (uint64_t)(score > -0x1p63 ? (int64_t)score : INT64_MIN);
}

struct geo_point geohash_decode(double score)
{
    uint64_t bits = score_bits(score);
    return (struct geo_point){slice_middle(gather(bits >> 1), MAX_LONGITUDE),
                              slice_middle(gather(bits), MAX_LATITUDE)};
}

void geohash_format(struct geo_point point, char text[GEOHASH_TEXT_LENGTH])
{
    static const char alphabet[] = "0123456789bcdefghjkmnpqrstuvwxyz";
    uint64_t bits = cell_bits(cell_of(point, POLE_LATITUDE, FULL_DEPTH));
    for (int i = 0; i < GEOHASH_TEXT_LENGTH; i++) {
        int shift = 2 * FULL_DEPTH - (i + 1) * BITS_PER_LETTER;
        text[i] = alphabet[shift < 0 ? 0 : (bits >> shift) % (1 << BITS_PER_LETTER)];
    }
}

/* Distances */

static double radians(double degrees)
{
    return degrees * RADIANS_PER_DEGREE;
}

static double meridian_distance(struct geo_point from, struct geo_point to)
{
    return EARTH_RADIUS * fabs(radians(to.latitude) - radians(from.latitude));
}

/* The haversine formula. */
double geo_distance(struct geo_point from, struct geo_point to)
{
    double across = sin((radians(to.longitude) - radians(from.longitude)) / 2);
    if (across == 0)
        return meridian_distance(from, to);
    double along = sin((radians(to.latitude) - radians(from.latitude)) / 2);
    double narrowing = cos(radians(from.latitude)) * cos(radians(to.latitude));
    return 2 * EARTH_RADIUS * asin(sqrt(along * along + narrowing * across * across));
}

bool geo_area_contains(const struct geo_area *area, struct geo_point point, double *distance)
{
    struct geo_point abreast = {area->center.longitude, point.latitude};
    if (area->is_box && (meridian_distance(point, area->center) > area->half_height * area->unit ||
                         geo_distance(point, abreast) > area->half_width * area->unit))
        return false;
    *distance = geo_distance(area->center, point);
    return area->is_box || *distance <= area->half_width * area->unit;
}

/* Covering an area */

/* How far the area reaches from its center, in degrees. It is widest on the side of the pole. */
static struct geo_point reach_of(const struct geo_area *area)
{
    double up = area->half_height * area->unit / EARTH_RADIUS / RADIANS_PER_DEGREE;
    double widest_at = area->center.latitude + (area->center.latitude < 0 ? -up : up);
    double sideways = area->half_width * area->unit / EARTH_RADIUS / cos(radians(widest_at));
    return (struct geo_point){sideways / RADIANS_PER_DEGREE, up};
}

/* A depth at which a cell and its neighbours should be enough. Cells narrow towards the poles. */
static int estimate_depth(const struct geo_area *area)
{
    double width = area->half_width, height = area->half_height;
    double radius = (area->is_box ? sqrt(width * width + height * height) : width) * area->unit;
    if (radius == 0)
        return FULL_DEPTH;
    int doublings = 0;
    while (ldexp(radius, doublings) < HALF_MAP_WIDTH)
        doublings++;
    double latitude = fabs(area->center.latitude);
    int depth = doublings - 1 - (latitude > 66) - (latitude > 80);
    return depth < 1 ? 1 : depth > FULL_DEPTH ? FULL_DEPTH : depth;
}

/* One direction of the area: its extent in degrees, and the slice that has its center. */
struct axis {
    double low, high, limit;
    uint32_t slice;
    int depth;
};

static struct axis axis_of(double center, double reach, double limit, int depth)
{
    return (struct axis){center - reach, center + reach, limit, slice_of(center, limit, depth),
                         depth};
}

/* The slice one step away, round the edge of the map. */
static uint32_t neighbour(const struct axis *axis, int step)
{
    return step ? (axis->slice + (uint32_t)step) % (1U << axis->depth) : axis->slice;
}

/* Whether the area goes on past a neighbour. */
static bool overreaches(const struct axis *axis)
{
    return slice_start(neighbour(axis, -1), axis->limit, axis->depth) > axis->low ||
           slice_start(neighbour(axis, +1) + 1, axis->limit, axis->depth) < axis->high;
}

/* Whether the area ends before the neighbour begins. */
static bool stops_short(const struct axis *axis, int step)
{
    if (step == 0 || axis->depth < 2)
        return false;
    return step < 0 ? slice_start(axis->slice, axis->limit, axis->depth) < axis->low
                    : slice_start(axis->slice + 1, axis->limit, axis->depth) > axis->high;
}

static struct geohash_span span_of(struct cell cell)
{
    int shift = 2 * (FULL_DEPTH - cell.depth);
    uint64_t bits = cell_bits(cell);
    return (struct geohash_span){(double)(bits << shift), (double)((bits + 1) << shift)};
}

size_t geohash_cover(const struct geo_area *area, struct geohash_span spans[GEOHASH_MAX_SPANS])
{
    static const struct {
        int east, north;
    } steps[GEOHASH_MAX_SPANS] = {{0, 0}, {0, 1},  {0, -1}, {1, 0},  {-1, 0},
                                  {1, 1}, {-1, 1}, {1, -1}, {-1, -1}};

    struct geo_point reach = reach_of(area);
    struct axis x, y;
    for (int estimate = estimate_depth(area), depth = estimate;; depth--) {
        x = axis_of(area->center.longitude, reach.longitude, MAX_LONGITUDE, depth);
        y = axis_of(area->center.latitude, reach.latitude, MAX_LATITUDE, depth);
        if (depth == 1 || depth < estimate || !(overreaches(&x) || overreaches(&y)))
            break;
    }

    size_t count = 0;
    for (size_t i = 0; i < GEOHASH_MAX_SPANS; i++) {
        if (stops_short(&x, steps[i].east) || stops_short(&y, steps[i].north))
            continue;
        spans[count] = span_of(
            (struct cell){neighbour(&x, steps[i].east), neighbour(&y, steps[i].north), x.depth});
        /* On a map two cells wide, opposite neighbours are the same cell. */
        if (count == 0 || spans[count].min != spans[count - 1].min)
            count++;
    }
    return count;
}
