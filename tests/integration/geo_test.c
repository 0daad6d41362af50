/* Scores, coordinates and the order of results must be those of redis-server, digit for digit. */
#include "tests/support/server.h"

static struct link *ours, *theirs;
static uint64_t seed = 1;

static void start_both(void)
{
    ours = link_open(server_start(""));
    theirs = link_open(server_start_redis(""));
}

static void compare(const char *command)
{
    const char *expected = test_format("%s: %s", command, ask(theirs, "%s", command));
    CHECK_TEXT(test_format("%s: %s", command, ask(ours, "%s", command)), expected);
}

static double within(double limit)
{
    return ((double)(test_random(&seed) % 2000001) / 1000000 - 1) * limit;
}

static const char *random_point(void)
{
    double longitude = within(180);
    return test_format("%f %f", longitude, within(85));
}

TEST(searches_at_every_scale_match_redis)
{
    start_both();
    for (int i = 0; i < 200; i++)
        compare(test_format("GEOADD g %s p%d", random_point(), i));
    for (int i = 0; i < 100; i++) {
        int size = 1 << i % 16;
        compare(test_format("GEOHASH g p%d", i));
        compare(test_format("GEODIST g p%d p%d mi", i, i + 1));
        compare(
            test_format("GEORADIUS g %s %d km WITHDIST WITHHASH WITHCOORD", random_point(), size));
        compare(test_format("GEOSEARCH g FROMMEMBER p%d BYBOX %d 900 km COUNT 9 ANY", i, size));
        compare(test_format(
            "GEOSEARCHSTORE near g FROMMEMBER p%d BYRADIUS %d mi DESC COUNT 5 STOREDIST", i, size));
        compare("ZRANGE near 0 -1 WITHSCORES");
    }
}

TEST(the_edges_of_the_map_match_redis)
{
    start_both();
    compare("GEOADD g 180 85.05112878 ne -180 -85.05112878 sw 179.999 0 east -179.999 0 west");
    compare("GEOADD g 0 85.06 beyond");
    compare("ZRANGE g 0 -1 WITHSCORES");
    compare("GEOPOS g ne sw beyond");
    compare("GEOHASH g ne sw beyond");
    compare("GEORADIUSBYMEMBER g east 1 km");
    compare("GEORADIUSBYMEMBER g sw 0 m");
    compare("GEORADIUS g 180 85 inf m");
    compare("GEOSEARCH g FROMMEMBER beyond BYRADIUS 1 m");
}
