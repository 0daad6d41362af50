/* The load generator's reply scanner and latency histogram. */
#include "bench/load/latency.h"
#include "bench/load/scanner.h"
#include "tests/support/test.h"

typedef bool scan_function(struct scanner *, struct bytes, struct tally *);

/* Each stream has five replies, with a hit, a miss and a hit among them, and one error. */
static void check_every_split(scan_function *scan, const char *stream, const char *error)
{
    for (size_t step = 1; step <= strlen(stream); step++) {
        struct scanner scanner = {.awaited = 5, .keys_per_get = 1};
        struct tally tally = {0};
        for (struct bytes rest = bytes_of(stream); rest.length;) {
            struct bytes part = bytes_truncate(rest, step);
            CHECK(!scanner_is_done(&scanner));
            CHECK(scan(&scanner, part, &tally));
            framer_consume(&rest, part.length);
        }
        CHECK(scanner_is_done(&scanner));
        CHECK_INT(tally.hits, 2);
        CHECK_INT(tally.misses, 1);
        CHECK_INT(scanner.history, 5);
        CHECK_INT(tally.errors, 1);
        CHECK_TEXT(tally.first_error, error);
    }
}

TEST_CASE(
    resp_replies_split_anywhere, check_every_split, scanner_read_resp,
    "$11\r\n-ERR\r\n$-1\r\n\r\n+OK\r\n*-1\r\n*3\r\n:7\r\n*1\r\n$-1\r\n-OOM \"full\"\r\n$0\r\n\r\n",
    "OOM full")
TEST_CASE(memcached_replies_split_anywhere, check_every_split, scanner_read_memcached,
          "VALUE a 0 5\r\nEND\r\n\r\nEND\r\nSTORED\r\nEND\r\nSERVER_ERROR full\r\n"
          "VALUE b 0 0\r\n\r\nEND\r\n",
          "SERVER_ERROR full")

TEST(keys_left_out_of_a_multiget_are_misses)
{
    struct scanner scanner = {.awaited = 1, .keys_per_get = 4};
    struct tally tally = {0};
    CHECK(scanner_read_memcached(&scanner, bytes_of("VALUE a 0 1\r\nv\r\nEND\r\n"), &tally));
    CHECK_INT(tally.hits, 1);
    CHECK_INT(tally.misses, 3);
}

TEST(malformed_and_unasked_replies_are_refused)
{
    const char *streams[] = {"HTTP/1.1 400\r\n", "$x\r\n", "*\r\n", "\n", "+OK\r\n+OK\r\n"};
    for (size_t i = 0; i < COUNT_OF(streams); i++) {
        struct scanner scanner = {.awaited = 1};
        CHECK(!scanner_read_resp(&scanner, bytes_of(streams[i]), &(struct tally){0}));
    }
}

TEST(quantiles_are_within_a_percent)
{
    static struct latency latency;
    for (uint64_t i = 1; i <= 100000; i++)
        latency_record(&latency, i);
    CHECK_INT(latency_quantile(&latency, 0.001), 100);
    CHECK_BETWEEN(latency_quantile(&latency, 0.5), 50000, 50500);
    CHECK_BETWEEN(latency_quantile(&latency, 0.9), 90000, 90900);
    CHECK_INT(latency_quantile(&latency, 1), 100000);
}
