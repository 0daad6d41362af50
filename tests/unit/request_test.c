#include "protocol/request.h"

#include "tests/support/test.h"

/* Parses the input as it would be if it arrived `step` bytes at a time. */
static char *parse_all(const char *input, size_t step)
{
    struct bytes arguments[8];
    char text[64];
    struct request_space space = {arguments, 8, text, sizeof text};
    struct request_limits limits = {.max_bulk_length = 1000};
    struct request_progress progress = {0};
    struct request request;
    char *found = test_format("%s", "");

    for (size_t start = 0, end = 0, total = strlen(input); end < total;) {
        end = end + step < total ? end + step : total;
        enum request_status status;
        while ((status = request_parse((struct bytes){input + start, end - start}, &limits,
                                       &progress, &space, &request)) == REQUEST_COMPLETE) {
            for (size_t i = 0; i < request.count; i++)
                found = test_format("%s<%.*s>", found, BYTES_PRINTF(arguments[i]));
            found = test_format("%s;", found);
            start += request.length;
        }
        if (status != REQUEST_INCOMPLETE)
            return test_format("%s%s", found,
                               status == REQUEST_MALFORMED ? request.error : "space");
    }
    return found;
}

static void check_every_split(const char *input, const char *expected)
{
    for (size_t step = 1; step <= strlen(input); step++)
        CHECK_TEXT(parse_all(input, step), expected);
}

TEST_CASE(arrays_and_inline_commands_mix, check_every_split,
          "*2\r\n$3\r\nGET\r\n$12\r\nline\r\nbreaks\r\nSET 'a b' \"\"\r\n\r\n*0\r\n*-1\r\nPING\n"
          "*1\r\n$0\r\n\r\n",
          "<GET><line\r\nbreaks>;<SET><a b><>;;;;<PING>;<>;")
TEST_CASE(a_bad_count_is_named, check_every_split, "PING\n*1x\r\n",
          "<PING>;invalid multibulk length")
TEST_CASE(a_bad_length_is_named, check_every_split, "*1\r\n$-1\r\n", "invalid bulk length")
TEST_CASE(a_length_over_the_limit_is_named, check_every_split, "*1\r\n$1001\r\n",
          "invalid bulk length")
TEST_CASE(a_wrong_type_is_named, check_every_split, "*1\r\n:1\r\n", "expected '$', got ':'")
TEST_CASE(open_quotes_are_named, check_every_split, "GET \"a\r\n", "unbalanced quotes in request")
TEST_CASE(an_announced_count_asks_for_no_space, check_every_split, "*2000000000\r\n$1\r\na\r\n", "")

TEST(an_endless_line_is_refused)
{
    CHECK_TEXT(parse_all(test_format("%70000s", "a"), 5000), "too big inline request");
    CHECK_TEXT(parse_all(test_format("*%070000d", 1), 5000), "too big mbulk count string");
    CHECK_TEXT(parse_all(test_format("*1\r\n$%070000d", 1), 5000), "too big bulk count string");
}
