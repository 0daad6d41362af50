#include <stdlib.h>

#include "tests/support/server.h"

TEST(sections_are_chosen_by_name_in_any_case)
{
    struct link *link = link_open(server_start(""));
    const char *text = ask(link, "INFO stats KEYSPACE");
    CHECK(strncmp(text, "# Stats\r\n", 9) == 0 && strstr(text, "\r\n\r\n# Keyspace\r\n"));
    CHECK(!strstr(text, "# Server"));
    CHECK_CONTAINS(ask(link, "INFO Memory"), "\r\nmaxmemory_policy:allkeys-lru\r\n");
    CHECK(!strstr(ask(link, "INFO"), "# Commandstats"));
    EXPECT(link, "INFO nonsense", "");
    CHECK_TEXT(info_field(link, "redis_version"), "7.4.0");
    CHECK_TEXT(info_field(link, "loading"), "0");
}

TEST(statistics_follow_the_traffic_and_reset)
{
    struct link *link = link_open(server_start("--eviction-policy lru --policy-shards 2"));
    EXPECT(link, "SET a text EX 1000", "OK");
    EXPECT(link, "MGET a a a b", "[text, text, text, (nil)]");
    EXPECT_ERROR(link, "INCR a", "not an integer");
    EXPECT_ERROR(link, "INCR", "wrong number");

    CHECK_TEXT(info_field(link, "hit_ratio"), "0.7500");
    CHECK_INT(info_integer(link, "promotions"), 4);
    CHECK_TEXT(info_field(link, "promotions_per_hit"), "1.3333");
    CHECK_INT(info_integer(link, "insertions"), 1);
    CHECK_INT(info_integer(link, "policy_shards"), 2);
    const char *keyspace = info_field(link, "db0");
    CHECK_CONTAINS(keyspace, "keys=1,expires=1,avg_ttl=");
    CHECK_BETWEEN(strtol(strrchr(keyspace, '=') + 1, NULL, 10), 900000, 1000000);
    CHECK_CONTAINS(info_field(link, "cmdstat_incr"), "rejected_calls=1,failed_calls=1");
    CHECK_TEXT(info_field(link, "errorstat_ERR"), "count=2");

    EXPECT(link, "CONFIG RESETSTAT", "OK");
    CHECK_INT(info_integer(link, "promotions"), 0);
    CHECK(!strstr(ask(link, "INFO all"), "cmdstat_incr"));
    CHECK(info_integer(link, "used_memory_dataset") > 0);
}

TEST(small_caches_get_one_shard_and_large_ones_several)
{
    CHECK_INT(info_integer(link_open(server_start("--maxkeys 1000")), "policy_shards"), 1);
    CHECK_INT(info_integer(link_open(server_start("--maxmemory 1gb")), "policy_shards"), 8);
}
