#include "server/commands/geo/query.h"

struct parser {
    const struct call *call;
    size_t next; /* among the arguments */
    struct geo_query *query;
    bool has_member, has_point, has_circle;
};

/* Moves past the word if it comes next, with enough arguments after it. */
static bool accept_word(struct parser *parser, const char *word, size_t value_count)
{
    if (parser->next + value_count >= parser->call->argc ||
        !arg_is(parser->call, parser->next, word))
        return false;
    parser->next++;
    return true;
}

static bool read_number(struct parser *parser, const char *error, double *number)
{
    return number_parse_double(parser->call->argv[parser->next++], number) ||
           call_fail(parser->call, error);
}

static bool read_point(struct parser *parser)
{
    parser->has_point = true;
    parser->next += 2;
    return arg_geo_point(parser->call, parser->next - 2, &parser->query->area.center);
}

static bool read_member(struct parser *parser)
{
    struct geo_query *query = parser->query;
    struct bytes member = parser->call->argv[parser->next++];
    parser->has_member = true;
    return !query->zset || member_position(query->zset, member, &query->area.center) ||
           call_fail(parser->call, "ERR could not decode requested zset member");
}

static bool read_circle(struct parser *parser)
{
    struct geo_area *area = &parser->query->area;
    parser->has_circle = true;
    if (!read_number(parser, "ERR need numeric radius", &area->half_width))
        return false;
    if (area->half_width < 0)
        return call_fail(parser->call, "ERR radius cannot be negative");
    area->half_height = area->half_width;
    return arg_geo_unit(parser->call, parser->next++, &area->unit);
}

static bool read_box(struct parser *parser)
{
    struct geo_area *area = &parser->query->area;
    double width, height;
    if (!read_number(parser, "ERR need numeric width", &width) ||
        !read_number(parser, "ERR need numeric height", &height))
        return false;
    if (width < 0 || height < 0)
        return call_fail(parser->call, "ERR height or width cannot be negative");
    area->is_box = true;
    area->half_width = width / 2;
    area->half_height = height / 2;
    return arg_geo_unit(parser->call, parser->next++, &area->unit);
}

static bool read_count(struct parser *parser)
{
    int64_t count;
    if (!arg_integer(parser->call, parser->next++, &count))
        return false;
    parser->query->count = (size_t)count;
    return count > 0 || call_fail(parser->call, "ERR COUNT must be > 0");
}

static bool read_radius_option(struct parser *parser)
{
    struct geo_query *query = parser->query;
    query->stores_distance = accept_word(parser, "storedist", 1);
    if (!(query->stores_distance || accept_word(parser, "store", 1)) ||
        parser->call->command->flags & CMD_READONLY)
        return call_fail(parser->call, ERROR_SYNTAX);
    query->destination = parser->next++;
    return true;
}

static bool read_search_option(struct parser *parser)
{
    struct geo_query *query = parser->query;
    if (!parser->has_point && accept_word(parser, "frommember", 1))
        return read_member(parser);
    if (!parser->has_member && accept_word(parser, "fromlonlat", 2))
        return read_point(parser);
    if (!query->area.is_box && accept_word(parser, "byradius", 2))
        return read_circle(parser);
    if (!parser->has_circle && accept_word(parser, "bybox", 3))
        return read_box(parser);
    query->stores_distance = query->destination && accept_word(parser, "storedist", 0);
    return query->stores_distance || call_fail(parser->call, ERROR_SYNTAX);
}

static bool read_option(struct parser *parser)
{
    struct geo_query *query = parser->query;
    if (accept_word(parser, "withdist", 0))
        query->with_distance = true;
    else if (accept_word(parser, "withhash", 0))
        query->with_hash = true;
    else if (accept_word(parser, "withcoord", 0))
        query->with_point = true;
    else if (accept_word(parser, "any", 0))
        query->takes_any = true;
    else if (accept_word(parser, "asc", 0))
        query->order = GEO_NEAREST_FIRST;
    else if (accept_word(parser, "desc", 0))
        query->order = GEO_FARTHEST_FIRST;
    else if (accept_word(parser, "count", 1))
        return read_count(parser);
    else
        return query->form < GEO_SEARCH ? read_radius_option(parser) : read_search_option(parser);
    return true;
}

/* The older forms give the area by position. */
static bool read_leading_area(struct parser *parser)
{
    if (parser->query->form == GEO_AROUND_POINT)
        return read_point(parser) && read_circle(parser);
    if (parser->query->form != GEO_AROUND_MEMBER)
        return true;
    if (parser->query->zset)
        return read_member(parser) && read_circle(parser);
    /* With no key, Redis does not even check them. */
    parser->next += 3;
    parser->has_member = parser->has_circle = true;
    return true;
}

static bool is_consistent(const struct parser *parser)
{
    const struct geo_query *query = parser->query;
    const struct call *call = parser->call;
    if (query->destination && (query->with_distance || query->with_hash || query->with_point))
        reply_error(
            call->reply, "ERR %s is not compatible with WITHDIST, WITHHASH and WITHCOORD options",
            query->form == GEO_SEARCH_AND_STORE ? "GEOSEARCHSTORE" : "STORE option in GEORADIUS");
    else if (!parser->has_member && !parser->has_point)
        reply_error(call->reply,
                    "ERR exactly one of FROMMEMBER or FROMLONLAT can be specified for %.*s",
                    BYTES_PRINTF(call->argv[0]));
    else if (!parser->has_circle && !query->area.is_box)
        reply_error(call->reply, "ERR exactly one of BYRADIUS and BYBOX can be specified for %.*s",
                    BYTES_PRINTF(call->argv[0]));
    else if (query->takes_any && query->count == 0)
        call_fail(call, "ERR the ANY argument requires COUNT argument");
    else
        return true;
    return false;
}

bool geo_query_read(const struct call *call, enum geo_form form, struct geo_query *query)
{
    *query = (struct geo_query){.form = form, .destination = form == GEO_SEARCH_AND_STORE ? 1 : 0};
    size_t source = query->destination + 1;
    struct parser parser = {call, source + 1, .query = query};
    if (!read_zset(call, source, &query->zset) || !read_leading_area(&parser))
        return false;
    while (parser.next < call->argc)
        if (!read_option(&parser))
            return false;
    if (query->count && !query->takes_any && query->order == GEO_UNORDERED)
        query->order = GEO_NEAREST_FIRST;
    return is_consistent(&parser);
}
