#include "tests/support/server.h"

static struct link *start_with_records(void)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "RPUSH ids 3 10 2", "3");
    EXPECT(link, "MSET age:3 40 age:10 20 age:2 30", "OK");
    EXPECT(link, "HSET user:3 name c", "1");
    EXPECT(link, "HSET user:2 name b", "1");
    return link;
}

TEST(elements_are_ordered_as_numbers_or_as_text)
{
    struct link *link = start_with_records();
    EXPECT(link, "SORT ids", "[2, 3, 10]");
    EXPECT(link, "SORT_RO ids ALPHA DESC LIMIT 1 5", "[2, 10]");
    EXPECT(link, "SORT ids BY nothing DESC LIMIT 0 2", "[2, 10]");
    EXPECT(link, "SORT_RO ids STORE out", "-ERR syntax error");
    EXPECT(link, "RPUSH ids x", "4");
    EXPECT_ERROR(link, "SORT ids STORE ids", "can't be converted into double");
    EXPECT(link, "LLEN ids", "4");
}

TEST(patterns_reach_other_keys_even_in_a_transaction)
{
    struct link *link = start_with_records();
    EXPECT(link, "SORT ids BY age:* GET # GET user:*->name", "[10, (nil), 2, b, 3, c]");
    EXPECT(link, "MULTI", "OK");
    EXPECT(link, "SORT ids BY user:*->name ALPHA GET age:* STORE out", "QUEUED");
    EXPECT(link, "LRANGE out 0 -1", "QUEUED");
    EXPECT(link, "EXEC", "[3, [20, 30, 40]]");
}

TEST(the_last_store_names_the_destination)
{
    struct link *link = start_with_records();
    EXPECT(link, "COMMAND GETKEYS SORT ids", "[ids]");
    EXPECT(link, "COMMAND GETKEYS SORT ids STORE a STORE b GET store ASC", "[ids, b]");
    EXPECT(link, "SORT ids STORE a STORE store GET #", "3");
    EXPECT(link, "EXISTS a store", "1");
    EXPECT(link, "SORT none STORE store", "0");
    EXPECT(link, "EXISTS store", "0");
}

TEST(a_user_with_some_keys_cannot_reach_others)
{
    struct link *link = start_with_records();
    EXPECT(link, "ACL SETUSER u on >p +@all ~ids", "OK");
    EXPECT(link, "AUTH u p", "OK");
    EXPECT(link, "SORT ids BY nothing", "[3, 10, 2]");
    EXPECT_ERROR(link, "SORT ids BY age:*", "BY option of SORT denied");
    EXPECT_ERROR(link, "SORT_RO ids GET age:*", "GET option of SORT denied");
    EXPECT_ERROR(link, "SORT ids STORE out", "NOPERM");
}
