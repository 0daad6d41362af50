/* The directives that speak of keys by their names or their databases. */
#include "protocol/number.h"
#include "server/base/text.h"
#include "server/config/directive.h"
#include "server/store/keyspace.h"
#include "server/store/prefixes/prefix_set.h"

static bool has_word(struct bytes words, struct bytes wanted)
{
    for (struct bytes word; text_next_word(&words, &word);)
        if (bytes_equal(word, wanted))
            return true;
    return false;
}

/* Keeps each word once. */
static bool parse_words(struct value_parse *parse,
                        bool (*check)(struct value_parse *parse, struct bytes word))
{
    for (struct bytes word; text_next_word(&parse->input, &word);) {
        if (has_word(buffer_bytes(&parse->text), word))
            continue;
        if (!check(parse, word))
            return false;
        text_append_word(&parse->text, word);
    }
    return true;
}

/* Taken for one pattern, a list with commas would quietly protect nothing. */
static bool check_pattern(struct value_parse *parse, struct bytes word)
{
    return !memmem(word.data, word.length, "*,", 2) ||
           value_refuse(parse, "separate the patterns with spaces, and write a comma after a star "
                               "as [,]");
}

static bool check_database(struct value_parse *parse, struct bytes word)
{
    int64_t db;
    return (number_parse_integer(word, &db) && db >= 0 && db < MAX_DATABASES) ||
           value_refuse(parse, "'%.*s' is not the number of a database",
                        BYTES_PRINTF(bytes_truncate(word, LONGEST_PREFIX)));
}

static bool check_prefix(struct value_parse *parse, struct bytes word)
{
    if (text_count_words(buffer_bytes(&parse->text)) == MOST_PREFIXES)
        return value_refuse(parse, "at most %d prefixes can be named", MOST_PREFIXES);
    if (word.length > LONGEST_PREFIX)
        return value_refuse(parse, "a prefix may have at most %d bytes", LONGEST_PREFIX);
    return word.data[word.length - 1] != '*' ||
           value_refuse(parse, "a prefix is plain text, not a pattern: leave out the last '*'");
}

static bool parse_patterns(struct value_parse *parse)
{
    return parse_words(parse, check_pattern);
}

static bool parse_databases(struct value_parse *parse)
{
    return parse_words(parse, check_database);
}

static bool parse_prefixes(struct value_parse *parse)
{
    return parse_words(parse, check_prefix);
}

#define LIST_OF(words, parse)                                             \
    {                                                                     \
        words ", or \"\"", parse, .many_words = true, .accumulates = true \
    }

static const struct value_type patterns = LIST_OF("glob patterns", parse_patterns),
                               databases = LIST_OF("numbers of databases", parse_databases),
                               prefixes = LIST_OF("the starts of keys", parse_prefixes);

const struct directive key_directives[] = {
    {"never-evict", "", CUSTOM(patterns), READ_BY_NAME, OMITTED_IF_EMPTY,
     HELP("Keys that no policy may evict.")},
    {"never-evict-databases", "", CUSTOM(databases), READ_BY_NAME, OMITTED_IF_EMPTY,
     HELP("Databases whose keys no policy may evict.")},
    {"key-prefixes", "", CUSTOM(prefixes), READ_BY_NAME, OMITTED_IF_EMPTY,
     HELP("Prefixes to learn and count by, beside those that the server finds.")},
    {0},
};
