#include "tests/differential/grammar.h"

#include <stdlib.h>

#include "protocol/number.h"

enum {
    MAX_TERMS = 256,
    MAX_REPEATS = 4
};

struct expansion {
    uint64_t *random;
    struct arena *arena;
    struct requests *requests;
    bool joins;
    size_t last_repeats;
};

static const struct term *known_terms[MAX_TERMS];
static size_t term_count;

static const struct term *find_term(struct bytes name)
{
    for (size_t i = 0; i < term_count; i++)
        if (bytes_equal(name, bytes_of(known_terms[i]->name)))
            return known_terms[i];
    return NULL;
}

void grammar_define(const struct term *terms)
{
    for (; terms->name; terms++) {
        CHECK(term_count < MAX_TERMS && !find_term(bytes_of(terms->name)));
        known_terms[term_count++] = terms;
    }
}

static size_t choose(struct expansion *expansion, size_t count)
{
    return test_random(expansion->random) % count;
}

static void emit(struct expansion *expansion, struct bytes word)
{
    struct request *request = &expansion->requests->each[expansion->requests->count - 1];
    if (expansion->joins)
        word = arena_join(expansion->arena, request->argv[--request->argc], word);
    expansion->joins = false;
    request_add(request, word);
}

static void emit_integer(struct expansion *expansion, int64_t integer)
{
    char *space = arena_alloc(expansion->arena, INTEGER_TEXT_SIZE, 1);
    emit(expansion, number_format_integer(integer, space));
}

/* No mark of the notation is a NUL, so this also finds the end of the text. */
static bool ends_choice(char mark)
{
    return strchr("|)]}", mark);
}

static bool is_repetition(const char *at)
{
    return at[0] == '{' || ((at[0] == '#' || at[0] == '=') && at[1] == '{');
}

static const char *end_of_choice(const char *at);

static const char *end_of_item(const char *at)
{
    if (*at == '\'' || *at == '<') {
        const char *end = strchr(at + 1, *at == '<' ? '>' : '\'');
        CHECK(end);
        return end + 1;
    }
    if (!is_repetition(at) && *at != '(' && *at != '[')
        return at + strcspn(at, " |)]}");
    at += strcspn(at, "([{");
    do
        at = end_of_choice(at + 1);
    while (*at == '|');
    CHECK(*at);
    return at + 1;
}

static const char *end_of_choice(const char *at)
{
    while (!ends_choice(*(at += strspn(at, " "))))
        at = end_of_item(at);
    return at;
}

static void expand_choices(struct expansion *expansion, const char *at);

static void expand_term(struct expansion *expansion, struct bytes name)
{
    char *dots;
    int64_t low = strtoll(name.data, &dots, 10);
    if (dots[0] == '.') {
        size_t size = (size_t)(strtoll(dots + 2, NULL, 10) - low + 1);
        emit_integer(expansion, low + (int64_t)choose(expansion, size));
        return;
    }
    const struct term *term = find_term(name);
    if (!term)
        FAIL("there is no term <%.*s>", BYTES_PRINTF(name));
    expand_choices(expansion, term->syntax);
}

static void expand_repetition(struct expansion *expansion, const char *at)
{
    size_t repeats = *at == '=' ? expansion->last_repeats : 1 + choose(expansion, MAX_REPEATS);
    if (*at == '#')
        emit_integer(expansion, (int64_t)repeats);
    for (size_t i = 0; i < repeats; i++)
        expand_choices(expansion, at + strcspn(at, "{") + 1);
    expansion->last_repeats = repeats;
}

static void begin_request(struct requests *requests)
{
    CHECK(requests->count < MAX_REQUESTS_IN_FORM);
    requests->each[requests->count++].argc = 0;
}

static void expand_item(struct expansion *expansion, struct bytes item)
{
    char mark = item.data[0];
    struct bytes inside = {item.data + 1, item.length - 2};
    if (mark == '\'') {
        emit(expansion, inside);
    } else if (mark == '<') {
        expand_term(expansion, inside);
    } else if (is_repetition(item.data)) {
        expand_repetition(expansion, item.data);
    } else if (mark == '(' || mark == '[') {
        if (mark == '(' || choose(expansion, 2))
            expand_choices(expansion, inside.data);
    } else if (mark == '&') {
        expansion->joins = true;
    } else if (mark == ';') {
        begin_request(expansion->requests);
    } else {
        emit(expansion, item);
    }
}

static void expand_choices(struct expansion *expansion, const char *at)
{
    size_t count = 1;
    for (const char *end = end_of_choice(at); *end == '|'; end = end_of_choice(end + 1))
        count++;
    for (size_t skipped = choose(expansion, count); skipped > 0; skipped--)
        at = end_of_choice(at) + 1;

    while (!ends_choice(*(at += strspn(at, " ")))) {
        const char *end = end_of_item(at);
        expand_item(expansion, (struct bytes){at, (size_t)(end - at)});
        at = end;
    }
}

void grammar_expand(const char *syntax, uint64_t *random, struct arena *arena,
                    struct requests *requests)
{
    struct expansion expansion = {.arena = arena, .requests = requests};
    expansion.random = random;
    requests->count = 0;
    begin_request(requests);
    expand_choices(&expansion, syntax);
}

struct bytes grammar_word(const char *syntax, uint64_t *random, struct arena *arena)
{
    struct requests requests;
    grammar_expand(syntax, random, arena, &requests);
    CHECK_INT(requests.each[0].argc, 1);
    return requests.each[0].argv[0];
}
