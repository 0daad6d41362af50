#include "server/script/pattern.h"

#include <ctype.h>

#include "server/base/macros.h"
#include "server/script/interrupt.h"

enum {
    /* Matching recurses once for each of these that a pattern holds. */
    MAX_OPERATORS = 5000,
    /* In bytes of the pattern and of the subject that are looked at. */
    WORK_PER_POLL = 16 * 1024
};

/* What matches one byte: itself, a dot, a class such as %d, or a set in brackets. */
struct item {
    const char *start, *end;
};

void matcher_init(struct matcher *matcher, lua_State *lua, struct bytes subject)
{
    matcher->lua = lua;
    matcher->subject = subject.data;
    matcher->subject_end = subject.data + subject.length;
    matcher->work = 0;
    matcher->capture_count = 0;
}

void pattern_check_depth(lua_State *lua, struct bytes pattern)
{
    if (LIKELY(pattern.length <= MAX_OPERATORS))
        return;
    const char *rest = pattern.data;
    for (int count = 0; (rest = strpbrk(rest, "?*+-()")); rest++)
        if (++count > MAX_OPERATORS)
            luaL_error(lua, "pattern too complex");
}

static void add_work(struct matcher *matcher, size_t work)
{
    if (UNLIKELY((matcher->work += work) > WORK_PER_POLL)) {
        matcher->work = 0;
        interrupt_poll(matcher->lua);
    }
}

/* Items */

static struct item read_item(const struct matcher *matcher, const char *start)
{
    if (*start == '%' && !start[1])
        luaL_error(matcher->lua, "malformed pattern (ends with '%%')");
    if (*start != '[')
        return (struct item){start, start + (*start == '%' ? 2 : 1)};

    /* The first member may be a closing bracket. */
    const char *member = start + (start[1] == '^' ? 2 : 1);
    do {
        if (!*member)
            luaL_error(matcher->lua, "malformed pattern (missing ']')");
        member += *member == '%' && member[1] ? 2 : 1;
    } while (*member != ']');
    return (struct item){start, member + 1};
}

/* A capital is the complement of its class, and what names no class stands for itself. */
static bool class_has(unsigned char name, unsigned char byte)
{
    bool is_lower = name & ('a' - 'A');
    switch (name | ('a' - 'A')) {
    case 'a':
        return !!isalpha(byte) == is_lower;
    case 'c':
        return !!iscntrl(byte) == is_lower;
    case 'd':
        return !!isdigit(byte) == is_lower;
    case 'l':
        return !!islower(byte) == is_lower;
    case 'p':
        return !!ispunct(byte) == is_lower;
    case 's':
        return !!isspace(byte) == is_lower;
    case 'u':
        return !!isupper(byte) == is_lower;
    case 'w':
        return !!isalnum(byte) == is_lower;
    case 'x':
        return !!isxdigit(byte) == is_lower;
    case 'z':
        return (byte == 0) == is_lower;
    default:
        return name == byte;
    }
}

static bool set_has(struct item set, unsigned char byte)
{
    bool is_complement = set.start[1] == '^', is_found = false;
    const unsigned char *member = (const unsigned char *)set.start + 1 + is_complement,
                        *bracket = (const unsigned char *)set.end - 1;
    while (member < bracket && !is_found) {
        if (*member == '%') {
            is_found = class_has(member[1], byte);
            member += 2;
        } else if (member[1] == '-' && member + 2 < bracket) {
            is_found = member[0] <= byte && byte <= member[2];
            member += 3;
        } else {
            is_found = *member++ == byte;
        }
    }
    return is_found != is_complement;
}

static inline bool item_matches(struct matcher *matcher, struct item item, const char *at)
{
    add_work(matcher, (size_t)(item.end - item.start));
    if (at == matcher->subject_end)
        return false;
    if (*item.start == '%')
        return class_has((unsigned char)item.start[1], (unsigned char)*at);
    if (*item.start == '[')
        return set_has(item, (unsigned char)*at);
    return *item.start == '.' || *item.start == *at;
}

/* Escapes that are no item. Each returns where the subject goes on, or NULL. */

static const char *skip_balanced(struct matcher *matcher, const char *pair, const char *start)
{
    if (!pair[0] || !pair[1])
        luaL_error(matcher->lua, "unbalanced pattern");
    if (*start != pair[0])
        return NULL;
    const char *at = start + 1;
    size_t depth = 1;
    for (; depth > 0 && at < matcher->subject_end; at++)
        depth = *at == pair[1] ? depth - 1 : depth + (*at == pair[0]);
    add_work(matcher, (size_t)(at - start));
    return depth == 0 ? at : NULL;
}

static const char *check_frontier(struct matcher *matcher, struct item set, const char *at)
{
    add_work(matcher, (size_t)(set.end - set.start));
    unsigned char before = at == matcher->subject ? 0 : (unsigned char)at[-1];
    return !set_has(set, before) && set_has(set, (unsigned char)*at) ? at : NULL;
}

static const char *skip_repetition(struct matcher *matcher, int index, const char *at)
{
    if (index < 0 || index >= matcher->capture_count ||
        matcher->captures[index].kind == CAPTURE_OPEN) {
        luaL_error(matcher->lua, "invalid capture index");
        return NULL;
    }
    struct bytes text = matcher->captures[index].text;
    add_work(matcher, 1 + text.length);
    bool is_repeated = matcher->captures[index].kind == CAPTURE_TEXT &&
                       text.length <= (size_t)(matcher->subject_end - at) &&
                       memcmp(text.data, at, text.length) == 0;
    return is_repeated ? at + text.length : NULL;
}

/* What may have to be taken back. Each matches the rest of the pattern too. */

static const char *match_rest(struct matcher *matcher, const char *pattern, const char *at);

static const char *open_capture(struct matcher *matcher, const char *inside, const char *at)
{
    if (matcher->capture_count == LUA_MAXCAPTURES)
        luaL_error(matcher->lua, "too many captures");
    bool is_position = *inside == ')';
    matcher->captures[matcher->capture_count++] =
        (struct capture){is_position ? CAPTURE_POSITION : CAPTURE_OPEN, {at, 0}};
    const char *end = match_rest(matcher, inside + is_position, at);
    matcher->capture_count -= !end;
    return end;
}

static const char *close_capture(struct matcher *matcher, const char *rest, const char *at)
{
    for (int i = matcher->capture_count; i-- > 0;) {
        struct capture *capture = &matcher->captures[i];
        if (capture->kind != CAPTURE_OPEN)
            continue;
        capture->kind = CAPTURE_TEXT;
        capture->text.length = (size_t)(at - capture->text.data);
        const char *end = match_rest(matcher, rest, at);
        if (!end)
            capture->kind = CAPTURE_OPEN;
        return end;
    }
    luaL_error(matcher->lua, "invalid pattern capture");
    return NULL;
}

static const char *repeat_greedily(struct matcher *matcher, struct item item, const char *start)
{
    const char *at = start, *end;
    while (item_matches(matcher, item, at))
        at++;
    while (!(end = match_rest(matcher, item.end + 1, at)) && at > start)
        at--;
    return end;
}

static const char *repeat_lazily(struct matcher *matcher, struct item item, const char *at)
{
    const char *end;
    while (!(end = match_rest(matcher, item.end + 1, at)) && item_matches(matcher, item, at))
        at++;
    return end;
}

static const char *match_rest(struct matcher *matcher, const char *pattern, const char *at)
{
    add_work(matcher, 1);
    while (at && *pattern) {
        if (*pattern == '(')
            return open_capture(matcher, pattern + 1, at);
        if (*pattern == ')')
            return close_capture(matcher, pattern + 1, at);
        if (*pattern == '$' && !pattern[1])
            return at == matcher->subject_end ? at : NULL;

        int escaped = *pattern == '%' ? pattern[1] : 0;
        if (escaped == 'b') {
            at = skip_balanced(matcher, pattern + 2, at);
            pattern += strlen("%bxy");
        } else if (escaped == 'f') {
            if (pattern[2] != '[')
                luaL_error(matcher->lua, "missing '[' after '%%f' in pattern");
            struct item set = read_item(matcher, pattern + 2);
            at = check_frontier(matcher, set, at);
            pattern = set.end;
        } else if (escaped >= '0' && escaped <= '9') {
            at = skip_repetition(matcher, escaped - '1', at);
            pattern += strlen("%1");
        } else {
            struct item item = read_item(matcher, pattern);
            char suffix = *item.end;
            if (suffix == '*')
                return repeat_greedily(matcher, item, at);
            if (suffix == '-')
                return repeat_lazily(matcher, item, at);
            const char *next = item_matches(matcher, item, at) ? at + 1 : NULL, *end;
            if (next && suffix == '+')
                return repeat_greedily(matcher, item, next);
            if (next && suffix == '?' && (end = match_rest(matcher, item.end + 1, next)))
                return end;
            at = suffix == '?' ? at : next;
            pattern = item.end + (suffix == '?');
        }
    }
    return at;
}

const char *pattern_match(struct matcher *matcher, const char *pattern, const char *start)
{
    matcher->capture_count = 0;
    return match_rest(matcher, pattern, start);
}
