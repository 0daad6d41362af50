/* Finding the places within an area. */
#include <stdlib.h>

#include "server/commands/collections/growth.h"
#include "server/commands/geo/query.h"
#include "server/engine/effects.h"
#include "server/store/headroom.h"

struct match {
    size_t position;
    size_t name_start, name_length;
    double score, distance;
};

struct matches {
    struct buffer array, names;
    size_t count;
};

static struct match *match_at(const struct matches *matches, size_t index)
{
    return (struct match *)matches->array.data + index;
}

static struct bytes name_of(const struct matches *matches, const struct match *match)
{
    return (struct bytes){buffer_bytes(&matches->names).data + match->name_start,
                          match->name_length};
}

static void search_span(const struct geo_query *query, struct geohash_span span,
                        struct matches *matches)
{
    struct range range = zset_range_by_score(query->zset, (struct score_bound){span.min, false},
                                             (struct score_bound){span.max, true});
    struct zset_iterator iterator = zset_iterate(query->zset, range, false);
    size_t enough = query->takes_any ? query->count : SIZE_MAX;
    for (struct element place; matches->count < enough && zset_next(&iterator, &place);) {
        struct match match = {matches->count, matches->names.length, place.member.length,
                              .score = place.score};
        if (!geo_area_contains(&query->area, geohash_decode(place.score), &match.distance))
            continue;
        buffer_append(&matches->array, (struct bytes){(const char *)&match, sizeof match});
        buffer_append(&matches->names, place.member);
        matches->count++;
    }
}

static int compare_matches(const void *left, const void *right, void *context)
{
    const enum geo_order *order = context;
    const struct match *a = left, *b = right;
    if (a->distance == b->distance)
        return a->position < b->position ? -1 : 1;
    return (a->distance < b->distance) == (*order == GEO_NEAREST_FIRST) ? -1 : 1;
}

/* Returns false if memory ran out. */
static bool find_matches(struct geo_query *query, struct matches *matches)
{
    struct geohash_span spans[GEOHASH_MAX_SPANS];
    size_t span_count = query->zset ? geohash_cover(&query->area, spans) : 0;
    for (size_t i = 0; i < span_count; i++)
        search_span(query, spans[i], matches);
    if (matches->array.failed || matches->names.failed)
        return false;

    if (query->order != GEO_UNORDERED && matches->count > 1)
        qsort_r(matches->array.data, matches->count, sizeof(struct match), compare_matches,
                &query->order);
    if (query->count && matches->count > query->count)
        matches->count = query->count;
    return true;
}

static void reply_matches(struct reply *reply, const struct geo_query *query,
                          const struct matches *matches)
{
    size_t details = (size_t)query->with_distance + query->with_hash + query->with_point;
    reply_array(reply, matches->count);
    for (size_t i = 0; i < matches->count; i++) {
        const struct match *match = match_at(matches, i);
        if (details > 0)
            reply_array(reply, 1 + details);
        reply_bulk(reply, name_of(matches, match));
        if (query->with_distance)
            reply_geo_distance(reply, match->distance / query->area.unit);
        if (query->with_hash)
            reply_integer(reply, (int64_t)match->score);
        if (query->with_point)
            reply_geo_point(reply, geohash_decode(match->score));
    }
}

static void store_matches(const struct call *call, const struct geo_query *query,
                          const struct matches *matches)
{
    if (!call_may_grow(call, matches->names.length + matches->count * HEADROOM_PER_ELEMENT))
        return;
    struct zset *result = zset_create();
    zset_reserve(result, matches->count);
    for (size_t i = 0; i < matches->count; i++) {
        const struct match *match = match_at(matches, i);
        zset_add(result, name_of(matches, match),
                 query->stores_distance ? match->distance / query->area.unit : match->score);
    }
    store_zset(call, query->destination, result,
               query->form == GEO_SEARCH_AND_STORE ? "geosearchstore" : "georadiusstore");
    /* Which places COUNT takes, and a distance's last digit, may differ on another server. */
    effects_propagate_value(call, query->destination);
}

static void search(const struct call *call, enum geo_form form)
{
    struct geo_query query;
    if (!geo_query_read(call, form, &query))
        return;

    struct matches matches = {0};
    if (!find_matches(&query, &matches))
        call_fail(call, ERROR_OUT_OF_MEMORY);
    else if (query.destination)
        store_matches(call, &query, &matches);
    else
        reply_matches(call->reply, &query, &matches);
    buffer_release(&matches.array);
    buffer_release(&matches.names);
}

static void georadius_command(struct call *call)
{
    search(call, GEO_AROUND_POINT);
}

static void georadiusbymember_command(struct call *call)
{
    search(call, GEO_AROUND_MEMBER);
}

static void geosearch_command(struct call *call)
{
    search(call, GEO_SEARCH);
}

static void geosearchstore_command(struct call *call)
{
    search(call, GEO_SEARCH_AND_STORE);
}

#define SOURCE_AT(index) KEY_AT(index, KEY_RO | KEY_ACCESS)
#define READS CMD_READONLY, .keys = {SOURCE_AT(1)}
#define MAY_STORE_FROM(index)                                                         \
    CMD_WRITE | CMD_DENYOOM,                                                          \
        .keys = {SOURCE_AT(1), KEYS_AFTER("STORE", index, 0, 0, KEY_OW | KEY_UPDATE), \
                 KEYS_AFTER("STOREDIST", index, 0, 0, KEY_OW | KEY_UPDATE)}

#define UNIT " (M|KM|FT|MI)"
#define SELECTION " [ASC|DESC] [COUNT count [ANY]]"
#define DETAILS " [WITHCOORD] [WITHDIST] [WITHHASH]"
#define RADIUS " radius" UNIT SELECTION DETAILS
#define STORAGE " [STORE key] [STOREDIST key]"
#define AREA                                             \
    " (FROMMEMBER member|FROMLONLAT longitude latitude)" \
    " (BYRADIUS radius" UNIT "|BYBOX width height" UNIT ")"

static struct command geo_search_commands[] = {
    {"geosearch", geosearch_command, -7, READS, .syntax = "key" AREA SELECTION DETAILS,
     .summary = "Finds the places within a circle or a box."},
    {"geosearchstore", geosearchstore_command, -8, CMD_WRITE | CMD_DENYOOM,
     .keys = {KEY_AT(1, KEY_OW | KEY_UPDATE), SOURCE_AT(2)},
     .syntax = "destination source" AREA SELECTION " [STOREDIST]",
     .summary = "Stores what GEOSEARCH would find."},
    {"georadius", georadius_command, -6, MAY_STORE_FROM(6),
     .syntax = "key longitude latitude" RADIUS STORAGE,
     .summary = "Finds the places near a point."},
    {"georadius_ro", georadius_command, -6, READS, .syntax = "key longitude latitude" RADIUS,
     .summary = "As GEORADIUS, but never stores."},
    {"georadiusbymember", georadiusbymember_command, -5, MAY_STORE_FROM(5),
     .syntax = "key member" RADIUS STORAGE, .summary = "Finds the places near another."},
    {"georadiusbymember_ro", georadiusbymember_command, -5, READS, .syntax = "key member" RADIUS,
     .summary = "As GEORADIUSBYMEMBER, but never stores."},
};
COMMAND_FAMILY(geo_search_commands, "geo", CATEGORY_GEO)
