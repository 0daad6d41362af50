/* A pattern on the first line and a text after it, against a model that tries every split. */
#include "protocol/glob.h"

#include <ctype.h>

#include "tests/fuzz/fuzz.h"

enum {
    LONGEST = 64
};

static int unchanged(int c)
{
    return c;
}

static bool class_accepts(struct bytes *pattern, int wanted, int (*fold)(int))
{
    bool is_negated = pattern->length && *pattern->data == '^' && fuzz_take_byte(pattern);
    bool is_listed = false;
    while (pattern->length) {
        int low = (int)fuzz_take_byte(pattern), high = low;
        if (low == ']')
            break;
        if (low == '\\' && pattern->length) {
            low = high = (int)fuzz_take_byte(pattern);
        } else if (pattern->length >= 2 && *pattern->data == '-') {
            fuzz_take_byte(pattern);
            high = (int)fuzz_take_byte(pattern);
        }
        is_listed |= (wanted - fold(low)) * (wanted - fold(high)) <= 0;
    }
    return is_listed != is_negated;
}

static bool element_accepts(struct bytes *pattern, int wanted, int (*fold)(int))
{
    unsigned first = fuzz_take_byte(pattern);
    if (first == '[')
        return class_accepts(pattern, wanted, fold);
    return first == '?' || fold((int)(first == '\\' && pattern->length ? fuzz_take_byte(pattern)
                                                                       : first)) == wanted;
}

static bool model_matches(struct bytes pattern, struct bytes text, int (*fold)(int))
{
    /* Whether the pattern so far matches the text's first bytes, for each number of them. */
    bool matches[LONGEST + 1] = {true};
    while (pattern.length) {
        if (*pattern.data == '*') {
            fuzz_take_byte(&pattern);
            for (size_t i = 1; i <= text.length; i++)
                matches[i] |= matches[i - 1];
            continue;
        }
        for (size_t i = text.length; i > 0; i--) {
            struct bytes element = pattern;
            matches[i] = matches[i - 1] &&
                         element_accepts(&element, fold((unsigned char)text.data[i - 1]), fold);
        }
        matches[0] = false;
        element_accepts(&pattern, 0, fold);
    }
    return matches[text.length];
}

static void run(struct bytes input)
{
    struct bytes pattern = fuzz_copy(bytes_truncate(fuzz_take_line(&input), LONGEST));
    struct bytes text = fuzz_copy(bytes_truncate(input, LONGEST));
    REQUIRE(glob_match(pattern, text) == model_matches(pattern, text, unchanged));
    REQUIRE(glob_match_any_case(pattern, text) == model_matches(pattern, text, tolower));
    fuzz_free(pattern);
    fuzz_free(text);
}

static void write_seeds(void)
{
    fuzz_seed(bytes_of("a*b?[c-e][^x\\]]\\**\naxxbydz*end"));
    fuzz_seed(bytes_of("*a*A*[z-a\naaaab"));
}

FUZZ_TARGET("glob", run, .write_seeds = write_seeds)
