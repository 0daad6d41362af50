/* Numbers, words and patterns. */
#include <math.h>

#include "protocol/buffer.h"
#include "protocol/glob.h"
#include "protocol/number.h"
#include "protocol/words.h"
#include "server/base/macros.h"
#include "tests/support/test.h"

static char *text_of(struct bytes bytes)
{
    return test_format("%.*s", BYTES_PRINTF(bytes));
}

TEST(integers_survive_a_round_trip)
{
    const int64_t values[] = {0, 9, -9, 10, -10, INT64_MAX, INT64_MIN};
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        char text[INTEGER_TEXT_SIZE];
        int64_t parsed = 1;
        CHECK(number_parse_integer(number_format_integer(values[i], text), &parsed));
        CHECK_INT(parsed, values[i]);
    }
}

TEST(integers_have_one_spelling)
{
    const char *refused[] = {"", "-", "+1", "01", "-0", " 1", "1 ", "1.0", "9223372036854775808"};
    int64_t value;
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        CHECK(!number_parse_integer(bytes_of(refused[i]), &value));
}

TEST(floats_are_read_and_written_as_redis_does)
{
    char text[LONG_DOUBLE_TEXT_SIZE];
    double value;
    CHECK(number_parse_double(bytes_of("-inf"), &value) && isinf(value));
    CHECK(!number_parse_double(bytes_of("nan"), &value));
    CHECK(!number_parse_double(bytes_of("1e999"), &value));
    CHECK_TEXT(text_of(number_format_double(0.1, text)), "0.10000000000000001");
    CHECK_TEXT(text_of(number_format_long_double(5200, text)), "5200");
    CHECK_TEXT(text_of(number_format_long_double(-1e-30L, text)), "0");
}

static char *split(const char *text)
{
    struct bytes line = bytes_of(text), word;
    char space[64], *free_space = space, *joined = test_format("%s", "");
    enum word_status status;
    while ((status = words_next(&line, &free_space, &word)) == WORD_FOUND)
        joined = test_format("%s<%s>", joined, text_of(word));
    return status == WORD_END ? joined : test_format("unbalanced");
}

TEST(words_follow_quotes_and_escapes)
{
    CHECK_TEXT(split(" a\t\"b c\\x41\\n\" 'it\\'s\\n' \"\""), "<a><b cA\n><it's\\n><>");
    CHECK_TEXT(split("a \"b"), "unbalanced");
    CHECK_TEXT(split("\"a\"b"), "unbalanced");
}

TEST(globs_match)
{
    CHECK(glob_match(bytes_of("h?l*o[a-c][^x]\\*"), bytes_of("hellloby*")));
    CHECK(!glob_match(bytes_of("h*x"), bytes_of("hello")));
    CHECK(glob_match(bytes_of("a*a[ab]\\*"), bytes_of("aabaaab*")));
    CHECK(!glob_match(bytes_of("*aab"), bytes_of("aabaa")));
    CHECK(!glob_match(bytes_of("A*"), bytes_of("abc")));
    CHECK(glob_match_any_case(bytes_of("A*"), bytes_of("abc")));
}

TEST(a_glob_with_many_stars_ends)
{
    struct buffer pattern = {0}, text = {0};
    for (int i = 0; i < 1000; i++) {
        buffer_printf(&pattern, "a*");
        buffer_printf(&text, "aa");
    }
    buffer_printf(&pattern, "b");
    CHECK(!glob_match(buffer_bytes(&pattern), buffer_bytes(&text)));
    buffer_release(&pattern);
    buffer_release(&text);
}
