/* The commands on strings that Redis 7.0 lacks, and so cannot be asked about. */
#include "tests/support/resp3.h"

/* Of the text "1", as Redis gives it. */
#define DIGEST_OF_1 "65cd25028f98f158"

static struct link *connect_with_clock(void)
{
    return link_open(server_start("--enable-debug-command yes"));
}

TEST(set_compares_values_and_digests)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "SET k 1 IFEQ 1", "(nil)");
    EXPECT(link, "SET k 1 IFDEQ " DIGEST_OF_1, "(nil)");
    EXPECT(link, "SET k 1 IFNE 1", "OK");
    EXPECT(link, "DIGEST k", DIGEST_OF_1);
    EXPECT(link, "SET k 2 IFNE 1 GET", "1");
    EXPECT(link, "SET k 2 IFDNE " DIGEST_OF_1, "(nil)");
    EXPECT(link, "SET k 2 IFDEQ 65CD25028F98F158", "OK");
    EXPECT(link, "SET k '' IFEQ 2 GET", "2");
    EXPECT(link, "DIGEST k", "2d06800538d394c2");
    EXPECT(link, "DIGEST absent", "(nil)");

    EXPECT_ERROR(link, "SET k 1 NX IFEQ 1", "syntax error");
    EXPECT_ERROR(link, "SET k 1 IFEQ 1 IFNE 2", "syntax error");
    EXPECT_ERROR(link, "SET k 1 IFEQ", "syntax error");
    EXPECT_ERROR(link, "GETEX k IFEQ 1", "syntax error");
    EXPECT(link, "RPUSH list a", "1");
    EXPECT_ERROR(link, "SET list 1 IFNE 1", "WRONGTYPE");
}

TEST(a_bad_digest_with_get_has_one_reply)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "SET k 1 IFDNE abc GET", "(nil)");
    EXPECT_ERROR(link, "SET k 2 IFDNE abc GET", "exactly 16 hexadecimal");
    EXPECT(link, "GET k", "1");
}

TEST(a_lock_is_released_only_by_its_owner)
{
    struct link *link = connect_with_clock();
    EXPECT(link, "SET lock mine NX EX 1000", "OK");
    EXPECT(link, "DELIFEQ lock yours", "0");
    EXPECT(link, "DELEX lock IFNE mine", "0");
    EXPECT(link, "SET lock mine IFEQ mine EX 5000", "OK");
    EXPECT(link, "DEBUG SHIFT-CLOCK 2000000", "OK");
    EXPECT(link, "DELIFEQ lock mine", "1");

    EXPECT(link, "SET lock mine PX 1000000", "OK");
    EXPECT(link, "DEBUG SHIFT-CLOCK 1000001", "OK");
    EXPECT(link, "SET lock mine IFEQ mine", "(nil)");
    EXPECT(link, "DELEX lock IFNE yours", "0");

    EXPECT(link, "RPUSH list a", "1");
    EXPECT_ERROR(link, "DELIFEQ list a", "WRONGTYPE");
    EXPECT(link, "DELEX list", "1");
}

TEST(msetex_gives_its_keys_one_deadline)
{
    struct link *link = connect_with_clock();
    EXPECT(link, "MSETEX 2 a 1 b 2 EX 1000", "1");
    CHECK_BETWEEN(ask_integer(link, "TTL a"), 900, 1000);
    int64_t deadline = ask_integer(link, "PEXPIRETIME a");
    EXPECT(link, "MSETEX 2 b 3 c 4 NX", "0");
    EXPECT(link, "MSETEX 2 b 3 c 4 XX", "0");
    EXPECT(link, "MSETEX 2 b 3 c 4 KEEPTTL", "1");
    CHECK_INT(ask_integer(link, "PEXPIRETIME b"), deadline);
    EXPECT(link, "DEBUG SHIFT-CLOCK 1000001", "OK");
    EXPECT(link, "MGET a b c", "[(nil), (nil), 4]");
}

TEST(keys_expire_unread)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "MSETEX 2 a 1 b 2 PX 1", "1");
    EXPECT(link, "INCREX c PX 1", "[1, 1]");
    EXPECT(link, "SET d 1 IFNE 1 PX 1", "OK");
    WAIT_UNTIL(info_integer(link, "expired_keys") == 4);
}

TEST(increx_limits_a_rate)
{
    struct link *link = connect_with_clock();
    EXPECT(link, "INCREX hits UBOUND 2 EX 1000 ENX", "[1, 1]");
    EXPECT(link, "DEBUG SHIFT-CLOCK 500000", "OK");
    EXPECT(link, "INCREX hits UBOUND 2 EX 1000 ENX", "[2, 1]");
    EXPECT(link, "INCREX hits UBOUND 2 EX 1000", "[2, 0]");
    CHECK_BETWEEN(ask_integer(link, "TTL hits"), 400, 500);
    EXPECT(link, "INCREX hits UBOUND 2 SATURATE PX 2000000", "[2, 0]");
    CHECK_BETWEEN(ask_integer(link, "TTL hits"), 1900, 2000);
    EXPECT(link, "DEBUG SHIFT-CLOCK 2000001", "OK");
    EXPECT(link, "INCREX hits UBOUND 2", "[1, 1]");
    EXPECT(link, "TTL hits", "-1");
}

TEST(increx_keeps_within_its_types)
{
    struct server *server = server_start("");
    struct link *link = link_open(server);
    EXPECT(link, "SET n -9223372036854775807", "OK");
    EXPECT(link, "INCREX n BYINT -5", "[-9223372036854775807, 0]");
    EXPECT(link, "INCREX n BYINT -5 SATURATE", "[-9223372036854775808, -1]");
    EXPECT_ERROR(link, "INCREX n LBOUND 5 SATURATE", "applied increment would overflow");
    EXPECT_ERROR(link, "INCREX n LBOUND 2 UBOUND 1", "LBOUND can't be greater than UBOUND");
    EXPECT_ERROR(link, "INCREX n UBOUND 1.5", "UBOUND is not an integer");
    EXPECT_ERROR(link, "INCREX n BYINT 1 BYFLOAT 1", "syntax error");
    EXPECT_ERROR(link, "INCREX n BYFLOAT nan", "Increment is not a valid float");
    EXPECT_ERROR(link, "INCREX n BYFLOAT inf", "BYFLOAT increment cannot be Infinity");
    EXPECT_ERROR(link, "INCREX n BYFLOAT 1 LBOUND inf UBOUND inf SATURATE", "would be Infinity");
    EXPECT(link, "GET n", "-9223372036854775808");

    EXPECT(link, "SET n inf", "OK");
    EXPECT_ERROR(link, "INCREX n BYFLOAT 1", "value cannot be Infinity");
    RAW_EXPECT(raw_connect_resp3(server->port), "INCREX f BYFLOAT 0.1\r\n",
               "*2\r\n,0.1\r\n,0.1\r\n");
}

TEST(each_key_is_checked_and_comparing_needs_the_right_to_read)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "COMMAND GETKEYS MSETEX 2 a 1 b 2 EX 5", "[a, b]");
    EXPECT(link, "ACL SETUSER writer on nopass %W~w* +@all", "OK");
    EXPECT(link, "AUTH writer any", "OK");
    EXPECT(link, "MSETEX 2 w1 x w2 y EX 1000", "1");
    EXPECT_ERROR(link, "MSETEX 2 w1 w other w", "NOPERM");
    EXPECT_ERROR(link, "MSETEX 3 w1 w other w", "wrong number of key-value pairs");
    EXPECT_ERROR(link, "SET w1 z IFEQ x", "NOPERM");
    EXPECT_ERROR(link, "SET w1 z IFDNE " DIGEST_OF_1, "NOPERM");
    EXPECT_ERROR(link, "DELEX w1 IFEQ x", "NOPERM");
    EXPECT_ERROR(link, "DELIFEQ w1 x", "NOPERM");
    EXPECT(link, "DELEX w1", "1");
}
