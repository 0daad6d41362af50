/* Long strings that are nearly the same cost no more than those that are not. */
#include "tests/support/server.h"
#include "tests/support/usage.h"

enum {
    COUNT = 12000,
    /* Sharing a hash costs over twenty times as much, and more the more there are. */
    WORST_RATIO = 10
};

/* Each leaves its strings in `made`. They differ in the digits between `head` and `tail`. */
static const char *const ways[] = {
    "made = {} for i = 1, count do made[i] = head .. (i + 1e5) .. tail end",
    "made = {} for i = 1, count do made[i] = ('%s%d%s'):format(head, i + 1e5, tail) end",
    "redis.call('DEL', 'jobs') for i = 1, count do "
    "redis.call('RPUSH', 'jobs', head .. (i + 1e5) .. tail) end collectgarbage() "
    "made = redis.call('LRANGE', 'jobs', 0, -1)",
    "local parts = {} for i = 1, count do parts[i] = i + 1e5 end local quote = string.char(34) "
    "made = cjson.decode('[' .. quote .. head .. "
    "table.concat(parts, tail .. quote .. ',' .. quote .. head) .. tail .. quote .. ']')",
};

static double cost(struct server *server, struct link *link, const char *way, int head, int tail)
{
    double before = usage_cpu_seconds(server->process);
    CHECK_INT(
        ask_integer(link,
                    "EVAL \"local count, head, tail, made = %d, ('h'):rep(%d), ('t'):rep(%d) "
                    "%s local seen, distinct = {}, 0 for _, text in ipairs(made) do "
                    "if not seen[text] then seen[text], distinct = true, distinct + 1 end end "
                    "return distinct\" 0",
                    COUNT, head, tail, way),
        COUNT);
    return usage_cpu_seconds(server->process) - before;
}

/* Two places for each way. No sample of the bytes could see them all. */
static void check_places(int length)
{
    struct server *server = server_start("--threads 4");
    struct link *link = link_open(server);
    const int heads[][2] = {
        {0, length / 2 + 1}, {1, length}, {length / 3, length - 9}, {length / 2, length - 1}};
    for (size_t way = 0; way < sizeof ways / sizeof *ways; way++) {
        /* Strings this short are hashed whole by any Lua. */
        double usual = cost(server, link, ways[way], 10, 10) * (1 + length / 300.0) + 0.005;
        for (size_t i = 0; i < 2; i++)
            CHECK_BETWEEN(cost(server, link, ways[way], heads[way][i], length - heads[way][i]), 0,
                          WORST_RATIO * usual);
    }
}

TEST_CASE(records_that_differ_in_an_id, check_places, 240)
TEST_CASE(longer_records_that_differ_in_an_id, check_places, 400)

TEST(tables_with_long_keys_have_the_order_of_redis)
{
    struct link *ours = link_open(server_start("")), *theirs = link_open(server_start_redis(""));
    const char *command = "EVAL \"local t, order = {}, {} for i = 1, 250, 3 do "
                          "t[('k'):rep(i) .. i] = i end "
                          "for _, i in pairs(t) do order[#order + 1] = i end return order\" 0";
    CHECK_TEXT(ask(ours, "%s", command), ask(theirs, "%s", command));
}
