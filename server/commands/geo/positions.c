/* Adding places to a sorted set, and reading them back. */
#include "server/commands/geo/positions.h"

#include <stdio.h>

#include "server/commands/sorted_sets/adding.h"

bool arg_geo_point(const struct call *call, size_t index, struct geo_point *point)
{
    if (!arg_double(call, index, &point->longitude) ||
        !arg_double(call, index + 1, &point->latitude))
        return false;
    if (geo_point_is_valid(*point))
        return true;
    reply_error(call->reply, "ERR invalid longitude,latitude pair %f,%f", point->longitude,
                point->latitude);
    return false;
}

bool arg_geo_unit(const struct call *call, size_t index, double *metres)
{
    static const struct {
        const char *name;
        double metres;
    } units[] = {{"m", 1}, {"km", 1000}, {"ft", 0.3048}, {"mi", 1609.34}};
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (arg_is(call, index, units[i].name)) {
            *metres = units[i].metres;
            return true;
        }
    }
    return call_fail(call, "ERR unsupported unit provided. please use M, KM, FT, MI");
}

bool member_position(const struct zset *zset, struct bytes member, struct geo_point *point)
{
    struct element element;
    if (!zset || !collection_find(&zset->collection, member, &element))
        return false;
    *point = geohash_decode(element.score);
    return true;
}

void reply_geo_point(struct reply *reply, struct geo_point point)
{
    reply_array(reply, 2);
    reply_decimal(reply, point.longitude);
    reply_decimal(reply, point.latitude);
}

void reply_geo_distance(struct reply *reply, double distance)
{
    char text[DOUBLE_TEXT_SIZE];
    snprintf(text, sizeof text, "%.4f", distance);
    reply_text(reply, text);
}

static bool read_point_as_score(const struct call *call, size_t index, double *score)
{
    struct geo_point point;
    if (!arg_geo_point(call, index, &point))
        return false;
    *score = geohash_encode(point);
    return true;
}

static void geoadd_command(struct call *call)
{
    const unsigned either = ZSET_ONLY_NEW | ZSET_ONLY_EXISTING;
    struct addition addition = {2, 3, .read_score = read_point_as_score};
    addition_read_options(call, &addition, either);
    if (addition.options == either || !addition_has_whole_groups(call, &addition))
        call_fail(call, ERROR_SYNTAX);
    else
        addition_run(call, &addition);
}

static void reply_each_place(const struct call *call,
                             void (*present)(struct reply *, struct geo_point),
                             void (*absent)(struct reply *))
{
    const struct zset *zset;
    if (!read_zset(call, 1, &zset))
        return;
    reply_array(call->reply, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++) {
        struct geo_point point;
        if (member_position(zset, call->argv[i], &point))
            present(call->reply, point);
        else
            absent(call->reply);
    }
}

static void geopos_command(struct call *call)
{
    reply_each_place(call, reply_geo_point, reply_null_array);
}

static void reply_geohash(struct reply *reply, struct geo_point point)
{
    char text[GEOHASH_TEXT_LENGTH];
    geohash_format(point, text);
    reply_bulk(reply, (struct bytes){text, sizeof text});
}

static void geohash_command(struct call *call)
{
    reply_each_place(call, reply_geohash, reply_null);
}

static void geodist_command(struct call *call)
{
    double unit = 1;
    const struct zset *zset;
    struct geo_point from, to;
    if (call->argc > 5) {
        call_fail(call, ERROR_SYNTAX);
        return;
    }
    if ((call->argc == 5 && !arg_geo_unit(call, 4, &unit)) || !read_zset(call, 1, &zset))
        return;
    if (member_position(zset, call->argv[2], &from) && member_position(zset, call->argv[3], &to))
        reply_geo_distance(call->reply, geo_distance(from, to) / unit);
    else
        reply_null(call->reply);
}

#define READS CMD_READONLY, .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)}

static struct command position_commands[] = {
    {"geoadd", geoadd_command, -5, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .syntax = "key [NX|XX] [CH] longitude latitude member [longitude latitude member ...]",
     .summary = "Adds places to a sorted set, or moves them."},
    {"geopos", geopos_command, -2, READS, .syntax = "key [member [member ...]]",
     .summary = "Gives the longitudes and latitudes of places."},
    {"geohash", geohash_command, -2, READS, .syntax = "key [member [member ...]]",
     .summary = "Gives the standard geohashes of places."},
    {"geodist", geodist_command, -4, READS, .syntax = "key member1 member2 [M|KM|FT|MI]",
     .summary = "Measures how far apart two places are."},
};
COMMAND_FAMILY(position_commands, "geo", CATEGORY_GEO)
