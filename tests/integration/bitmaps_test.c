#include <inttypes.h>

#include "tests/support/server.h"

struct pair {
    struct link *ours, *redis;
};

static void compare(const struct pair *pair, const char *command)
{
    CHECK_TEXT(test_format("%s: %s", command, ask(pair->ours, "%s", command)),
               test_format("%s: %s", command, ask(pair->redis, "%s", command)));
}

/* Long enough for the word and block loops, and of lengths that end within a word. */
TEST(long_strings_agree_with_redis)
{
    struct pair pair = {link_open(server_start("")), link_open(server_start_redis(""))};
    const char *const operations[] = {"AND d a b", "OR d a b c",    "XOR d d a", "NOT d d",
                                      "AND d d d", "OR d absent a", "NOT d c"};
    uint64_t seed = 1;
    for (int i = 0; i < 150; i++)
        compare(&pair, test_format("BITFIELD %c SET i61 %" PRIu64 " %" PRIu64, 'a' + i % 3,
                                   test_random(&seed) % (UINT64_C(20000) << i % 3),
                                   test_random(&seed) >> 4));

    for (size_t i = 0; i < sizeof operations / sizeof *operations; i++) {
        compare(&pair, test_format("BITOP %s", operations[i]));
        compare(&pair, "BITCOUNT d");
        for (int round = 0; round < 30; round++) {
            uint64_t first = test_random(&seed) % 40000, last = first + test_random(&seed) % 40000;
            const char *range = test_format("%" PRIu64 " %" PRIu64 " BIT", first, last);
            compare(&pair, test_format("BITCOUNT d %s", range));
            compare(&pair, test_format("BITPOS d %d %s", round % 2, range));
        }
    }
}

TEST(positions_past_two_to_the_28th)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "SETBIT b 300000001 1", "0");
    EXPECT(link, "STRLEN b", "37500001");
    EXPECT(link, "BITPOS b 1", "300000001");
    EXPECT(link, "BITCOUNT b", "1");
    EXPECT(link, "GETBIT b 4294967295", "0");
    EXPECT_ERROR(link, "SETBIT b 4294967296 1", "out of range");
    EXPECT_ERROR(link, "BITFIELD b GET i64 #288230376151711744", "out of range");
}

TEST(a_bitmap_that_could_never_fit_is_refused_and_evicts_nothing)
{
    struct link *link = link_open(server_start("--maxmemory 1mb"));
    EXPECT(link, "SET b a", "OK");
    EXPECT_ERROR(link, "SETBIT b 100000000 1", "OOM");
    EXPECT_ERROR(link, "BITFIELD b SET u8 0 0 SET u8 100000000 1", "OOM");
    EXPECT(link, "GET b", "a");
}

TEST(bitop_replaces_any_value_and_its_ttl)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "SET a abc", "OK");
    EXPECT(link, "SADD d member", "1");
    EXPECT(link, "EXPIRE d 1000", "1");
    EXPECT(link, "BITOP OR d a absent", "3");
    EXPECT(link, "GET d", "abc");
    EXPECT(link, "TTL d", "-1");
}

TEST(overflow_at_the_ends_of_64_bits)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "BITFIELD b SET i64 3 9223372036854775807 INCRBY i64 3 1",
           "[0, -9223372036854775808]");
    EXPECT(link, "BITFIELD b OVERFLOW SAT INCRBY i64 3 -1 OVERFLOW FAIL INCRBY i64 3 -1",
           "[-9223372036854775808, (nil)]");
    EXPECT(link, "BITFIELD c OVERFLOW SAT SET u63 0 -1 GET u63 0", "[0, 9223372036854775807]");
}
