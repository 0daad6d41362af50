#include "protocol/glob.h"

#include <ctype.h>

struct cursor {
    const char *at, *end;
    bool any_case;
};

static int fold(const struct cursor *pattern, char c)
{
    return pattern->any_case ? tolower((unsigned char)c) : (unsigned char)c;
}

/* Starts after the '['. A class that is never closed runs to the end of the pattern. */
static bool take_class(struct cursor *pattern, int wanted)
{
    bool negated = pattern->at < pattern->end && *pattern->at == '^', found = false;
    const char *at = pattern->at + negated;
    for (; at < pattern->end && *at != ']'; at++) {
        if (*at == '\\' && pattern->end - at >= 2) {
            found |= fold(pattern, *++at) == wanted;
        } else if (pattern->end - at >= 3 && at[1] == '-') {
            int from = fold(pattern, at[0]), to = fold(pattern, at[2]);
            found |= (wanted >= from && wanted <= to) || (wanted >= to && wanted <= from);
            at += 2;
        } else {
            found |= fold(pattern, *at) == wanted;
        }
    }
    pattern->at = at + (at < pattern->end);
    return found != negated;
}

/* Takes one element other than a star, and says whether it matches `c`. */
static bool take_element(struct cursor *pattern, char c)
{
    char element = *pattern->at++;
    if (element == '?')
        return true;
    if (element == '[')
        return take_class(pattern, fold(pattern, c));
    if (element == '\\' && pattern->at < pattern->end)
        element = *pattern->at++;
    return fold(pattern, element) == fold(pattern, c);
}

/* What follows the last star can match only at the end. Returns how much of `room` it leaves. */
static size_t slack_before_ending(struct cursor rest, size_t room)
{
    for (; rest.at < rest.end && *rest.at != '*' && room > 0; room--)
        take_element(&rest, '\0');
    return rest.at == rest.end ? room : 0;
}

static bool match(struct cursor pattern, struct bytes text)
{
    /* Only the last star ever needs to take more: it can absorb whatever an earlier one could. */
    const char *after_star = NULL;
    size_t star_end = 0;

    for (size_t i = 0; i < text.length;) {
        if (pattern.at < pattern.end && *pattern.at == '*') {
            after_star = ++pattern.at;
            if (after_star == pattern.end)
                return true;
            size_t slack = slack_before_ending(pattern, text.length - i);
            star_end = i += slack;
            if (slack > 0)
                after_star = NULL;
        } else if (pattern.at < pattern.end && take_element(&pattern, text.data[i])) {
            i++;
        } else if (after_star) {
            pattern.at = after_star;
            i = ++star_end;
        } else {
            return false;
        }
    }
    while (pattern.at < pattern.end && *pattern.at == '*')
        pattern.at++;
    return pattern.at == pattern.end;
}

bool glob_match(struct bytes pattern, struct bytes text)
{
    return match((struct cursor){pattern.data, pattern.data + pattern.length, false}, text);
}

bool glob_match_any_case(struct bytes pattern, struct bytes text)
{
    return match((struct cursor){pattern.data, pattern.data + pattern.length, true}, text);
}

bool glob_is_open_ended(struct bytes pattern)
{
    bool is_open = false;
    for (struct cursor rest = {pattern.data, pattern.data + pattern.length, false};
         rest.at < rest.end;) {
        is_open = *rest.at == '*';
        take_element(&rest, '\0');
    }
    return is_open;
}
